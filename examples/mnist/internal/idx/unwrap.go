package idx

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
)

const gzipMagic = "\x1f\x8b"

// wrappers are what a download often turns out to be in place of the file itself.
var wrappers = []struct {
	offset         int
	magic, problem string
}{
	{0, gzipMagic, "gzipped twice: unpack it first"},
	{0, "PK\x03\x04", "a zip archive: unpack it first"},
	{0, "7z\xbc\xaf", "a 7z archive: unpack it first"},
	{0, "BZh", "compressed with bzip2: unpack it first"},
	{0, "\xfd7zXZ", "compressed with xz: unpack it first"},
	{0, "\x28\xb5\x2f\xfd", "compressed with zstd: unpack it first"},
	{0, "version https://git-lfs", "a Git LFS pointer: fetch the data with git lfs pull"},
	{257, "ustar", "a tar archive: unpack it first"},
}

// unwrap removes one layer of gzip, if there is one, and names any other
// wrapper. It goes by content, since browsers unpack a download and leave .gz
// in its name.
func unwrap(src io.Reader) (*bufio.Reader, error) {
	r := bufio.NewReader(src)
	if holds(r, 0, gzipMagic) {
		unzipped, err := gzip.NewReader(r)
		if err != nil {
			return nil, headerError(err)
		}
		r = bufio.NewReader(unzipped)
	}
	if holds(r, 0, "\x00\x00") { // as IDX starts; its elements may spell anything
		return r, nil
	}
	for _, w := range wrappers {
		if holds(r, w.offset, w.magic) {
			return nil, errors.New(w.problem)
		}
	}
	return r, nil
}

// holds reports whether r has magic at offset. A reader that fails here fails
// again when it is read, which reports the cause.
func holds(r *bufio.Reader, offset int, magic string) bool {
	start, err := r.Peek(offset + len(magic))
	return err == nil && bytes.HasSuffix(start, []byte(magic))
}
