package safetensors

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
)

func file(header, data string) []byte {
	return append(binary.LittleEndian.AppendUint64(nil, uint64(len(header))), header+data...)
}

// The header is padded, and its order is neither that of the names nor of the data.
var sample = file(`{"z":{"dtype":"BF16","shape":[1,2],"data_offsets":[3,7]},"__metadata__":{"a":"b"},`+
	`"ids":{"dtype":"U8","shape":[3],"data_offsets":[0,3]}}   `, "abcdefg")

// readLast returns the last entry and its data, with or without random access.
func readLast(b []byte, stream bool) (e rawarray.Entry, data []byte, err error) {
	var src io.Reader = bytes.NewReader(b)
	if !stream {
		src = io.NewSectionReader(bytes.NewReader(b), 0, int64(len(b)))
	}
	f, err := Open(src)
	if err != nil || len(f.Entries) == 0 {
		return e, nil, err
	}
	last := len(f.Entries) - 1
	if src, err = f.Data(last); err == nil {
		data, err = io.ReadAll(src)
	}
	return f.Entries[last], data, err
}

func TestFindsAnArrayAndItsData(t *testing.T) {
	if !Starts(sample) || Starts([]byte(`[[1.5], {"a": 1}]`)) {
		t.Error("Starts is wrong")
	}
	for _, stream := range []bool{false, true} {
		e, data, err := readLast(sample, stream)
		if err != nil || e.Name != "z" || e.Type != rawarray.BFloat16 || !slices.Equal(e.Shape, rawarray.Shape{1, 2}) || string(data) != "defg" {
			t.Errorf("got %+v, %q, %v", e, data, err)
		}
	}
}

// What a file gives, a stream gives too.
func FuzzOpen(f *testing.F) {
	f.Add(sample)
	f.Add(file(`{"a":{"dtype":"F32","shape":[-1],"data_offsets":[8,4]}}`, ""))
	f.Fuzz(func(t *testing.T, b []byte) {
		_, direct, directErr := readLast(b, false)
		_, streamed, streamErr := readLast(b, true)
		if directErr == nil && (streamErr != nil || !bytes.Equal(direct, streamed)) {
			t.Fatalf("a file gives %q, but a stream %q, %v", direct, streamed, streamErr)
		}
	})
}
