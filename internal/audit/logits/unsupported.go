package logits

import (
	"bytes"
	"errors"
)

const (
	resave = ": save the logits with numpy.save, or as CSV"
	unpack = ": unpack it first"
)

// unsupportedFormats are the files that are most often mistaken for ours.
var unsupportedFormats = []struct {
	offset      int
	magic, what string
}{
	{0, "\x80\x02", "a Python pickle, or an old file of torch.save" + resave},
	{0, "\x80\x03", "a Python pickle" + resave},
	{0, "\x80\x04", "a Python pickle" + resave},
	{0, "\x80\x05", "a Python pickle" + resave},
	{0, "cnumpy.", "a Python pickle" + resave},
	{0, "(lp0\n", "a Python pickle" + resave},
	{0, "(dp0\n", "a Python pickle" + resave},
	{0, "\xd0\xcf\x11\xe0", "an .xls workbook" + resave},
	{0, "\x89HDF", "an HDF5 file" + resave},
	{0, "PAR1\x15", "a Parquet file" + resave},
	{0, "ARROW1\x00", "an Arrow or Feather file" + resave},
	{0, "GGUF\x03\x00", "a GGUF model" + resave},
	{0, "MATLAB 5.0 MAT", "a MATLAB file: save the logits with writematrix"},
	{0, "MATLAB 7.3 MAT", "a MATLAB file: save the logits with writematrix"},
	{0, "X\n\x00\x00", "an R data file: save the logits with write.csv"},
	{0, "RDX3\nX\n", "an R data file: save the logits with write.csv"},
	{0, "\x1f\x8b", "compressed twice" + unpack},
	// Go's xz library takes a file that is cut between two blocks for whole.
	{0, "\xfd7zXZ", "compressed with xz: pipe it in from xz -dc"},
	{0, "\x28\xb5\x2f\xfd", "compressed with zstd: pipe it in from zstd -dc"},
	{0, "\x04\x22\x4d\x18", "compressed with LZ4" + unpack},
	{0, "7z\xbc\xaf", "a 7z archive" + unpack},
	{0, "PK\x05\x06", "an empty zip archive"},
	{257, "ustar\x00", "a tar archive" + unpack},
	{257, "ustar  \x00", "a tar archive" + unpack},
	{0, "version https://git-lfs", "a Git LFS pointer: fetch the data with git lfs pull"},
}

// refuseUnsupported names the format of a file with these first bytes, if it is one of those.
func refuseUnsupported(start []byte) error {
	for _, f := range unsupportedFormats {
		if bytes.HasPrefix(start[min(f.offset, len(start)):], []byte(f.magic)) {
			return errors.New("this is " + f.what)
		}
	}
	return nil
}
