// Package safetensors finds the arrays in a safetensors file. It reads the header
// alone, so the file may be a stream, and larger than memory.
package safetensors

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
)

const (
	lengthBytes    = 8
	maxHeaderBytes = 4 << 20
)

var types = map[string]rawarray.Type{
	"F64": rawarray.Float64, "F32": rawarray.Float32, "F16": rawarray.Float16, "BF16": rawarray.BFloat16,
	"F8_E5M2": rawarray.Float8E5M2, "F8_E4M3": rawarray.Float8E4M3,
	"I8": rawarray.Int8, "I16": rawarray.Int16, "I32": rawarray.Int32, "I64": rawarray.Int64,
	"U8": rawarray.Uint8, "U16": rawarray.Uint16, "U32": rawarray.Uint32, "U64": rawarray.Uint64,
}

// Starts reports whether a file with these first bytes is one of ours. There is no
// magic number, but no text has the zeros of a 64-bit length and then a brace.
func Starts(start []byte) bool {
	return len(start) > lengthBytes && string(start[4:lengthBytes+1]) == "\x00\x00\x00\x00{"
}

// A File is a safetensors file whose header has been read.
type File struct {
	Entries []rawarray.Entry // by name
	spans   [][2]int64
	src     io.Reader
}

// Open reads the header from src. If that is an [io.SectionReader], a file that
// is cut short is refused at once.
func Open(src io.Reader) (*File, error) {
	header, err := readHeader(src)
	if err != nil {
		return nil, err
	}
	f := &File{src: src}
	var size int64
	for _, name := range slices.Sorted(maps.Keys(header)) {
		e, span, err := parseTensor(header[name])
		if err != nil {
			return nil, fmt.Errorf("the safetensors header is damaged at %.100q: %w", name, err)
		}
		e.Name, size = name, max(size, span[1])
		f.Entries, f.spans = append(f.Entries, e), append(f.spans, span)
	}
	if file, ok := src.(*io.SectionReader); ok {
		if have := rawarray.Rest(file).Size(); have < size {
			return nil, fmt.Errorf("the file is cut short: its arrays need %d bytes, but there are %d", size, have)
		}
	}
	return f, nil
}

func readHeader(src io.Reader) (header map[string]json.RawMessage, err error) {
	var length uint64
	if err := binary.Read(src, binary.LittleEndian, &length); err != nil {
		return nil, err
	}
	if length > maxHeaderBytes {
		return nil, fmt.Errorf("the safetensors header claims %d bytes; the limit is %d", length, maxHeaderBytes)
	}
	text, err := io.ReadAll(io.LimitReader(src, int64(length)))
	if err != nil {
		return nil, err
	}
	if uint64(len(text)) < length {
		return nil, errors.New("the file is cut short inside its safetensors header")
	}
	if err := json.Unmarshal(text, &header); err != nil {
		return nil, fmt.Errorf("the safetensors header is damaged: %w", err)
	}
	delete(header, "__metadata__")
	if len(header) > rawarray.MaxEntries {
		return nil, fmt.Errorf("the file has more than the limit of %d arrays", rawarray.MaxEntries)
	}
	return header, nil
}

func parseTensor(text []byte) (e rawarray.Entry, span [2]int64, err error) {
	var t struct {
		Type    string         `json:"dtype"`
		Shape   rawarray.Shape `json:"shape"`
		Offsets [2]int64       `json:"data_offsets"`
	}
	if err := json.Unmarshal(text, &t); err != nil {
		return e, span, err
	}
	if span = t.Offsets; span[0] < 0 || span[1] < span[0] {
		return e, span, fmt.Errorf("its data_offsets are %v", span)
	}
	e = rawarray.Entry{TypeName: t.Type, Layout: rawarray.Layout{Shape: t.Shape, Order: binary.LittleEndian}}
	var known bool
	if e.Type, known = types[t.Type]; !known {
		e.Float = strings.HasPrefix(t.Type, "F")
		e.Unreadable = fmt.Errorf("the array's dtype is %.20q: convert it to float32 before saving", t.Type)
		return e, span, nil
	}
	e.TypeName, e.Float = e.Type.String(), e.Type.IsFloat()
	if values, err := e.Shape.Values(); err == nil && values*int64(e.Type.Size()) != span[1]-span[0] {
		return e, span, fmt.Errorf("shape %v of %s does not fill data_offsets %v", e.Shape, t.Type, span)
	}
	return e, span, nil
}

// Data returns the bytes of the values of entry i. It may be called once.
func (f *File) Data(i int) (io.Reader, error) {
	start, size := f.spans[i][0], f.spans[i][1]-f.spans[i][0]
	if file, ok := f.src.(*io.SectionReader); ok {
		return io.NewSectionReader(rawarray.Rest(file), start, size), nil
	}
	_, err := io.CopyN(io.Discard, f.src, start)
	if errors.Is(err, io.EOF) {
		err = errors.New("the file is cut short before the array starts")
	}
	return io.LimitReader(f.src, size), err
}
