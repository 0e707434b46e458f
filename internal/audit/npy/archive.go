package npy

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
)

// ArchiveMagic starts every .npz file, as it does any zip archive.
const ArchiveMagic = "PK\x03\x04"

const maxDirectoryBytes = 4 << 20

var errLargeArchive = fmt.Errorf("the archive is beyond the limit of %d files and %d MiB of their names", rawarray.MaxEntries, maxDirectoryBytes>>20)

// An Archive is a .npz file.
type Archive struct {
	Entries []rawarray.Entry
	members []*zip.File
}

// OpenArchive reads the header of every array in file.
func OpenArchive(file *io.SectionReader) (*Archive, error) {
	// Package zip keeps the whole directory in memory.
	limited := &limitedReaderAt{file, maxDirectoryBytes}
	z, err := zip.NewReader(limited, file.Size())
	switch {
	case limited.left < 0, err == nil && len(z.File) > rawarray.MaxEntries:
		return nil, errLargeArchive
	case err != nil:
		return nil, damaged(err)
	}
	limited.left = math.MaxInt64
	a := new(Archive)
	for _, member := range z.File {
		name, isArray := strings.CutSuffix(member.Name, ".npy")
		if !isArray || strings.HasPrefix(name, "__MACOSX/") {
			continue
		}
		_, e, err := openMember(member)
		if err != nil {
			return nil, fmt.Errorf("%.100q: %w", member.Name, err)
		}
		e.Name = name
		a.Entries, a.members = append(a.Entries, e), append(a.members, member)
	}
	if len(a.Entries) == 0 {
		return nil, refuseOtherZip(z)
	}
	return a, nil
}

// Data returns the bytes of the values of entry i.
func (a *Archive) Data(i int) (io.Reader, error) {
	data, _, err := openMember(a.members[i])
	return data, err
}

// openMember returns a reader that holds only memory, and so needs no closing.
func openMember(member *zip.File) (io.Reader, rawarray.Entry, error) {
	r, err := member.Open()
	if err != nil {
		return nil, rawarray.Entry{}, damaged(err)
	}
	e, err := ReadHeader(memberReader{r})
	return memberReader{r}, e, err
}

// refuseOtherZip names a zip archive that holds no arrays.
func refuseOtherZip(z *zip.Reader) error {
	for _, member := range z.File {
		switch {
		case path.Base(member.Name) == "data.pkl":
			return errors.New("this is a file of torch.save: save the logits with safetensors.torch.save_file")
		case member.Name == "xl/workbook.xml", member.Name == "content.xml":
			return errors.New("this is a spreadsheet: save it as CSV")
		}
	}
	return errors.New("this is a zip archive with no .npy file in it: unpack it first")
}

func damaged(err error) error { return fmt.Errorf("the zip archive is damaged or cut short: %w", err) }

// A memberReader says in its errors that the archive is damaged.
type memberReader struct{ io.Reader }

func (m memberReader) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damaged(err)
	}
	return n, err
}

// A limitedReaderAt fails once it has been asked for too many bytes.
type limitedReaderAt struct {
	io.ReaderAt
	left int64
}

func (r *limitedReaderAt) ReadAt(p []byte, offset int64) (int, error) {
	if r.left -= int64(len(p)); r.left < 0 {
		return 0, errLargeArchive
	}
	return r.ReaderAt.ReadAt(p, offset)
}
