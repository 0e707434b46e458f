package atomicfile

import (
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func writeString(s string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, s)
		return err
	}
}

// oldFile returns the path of the only file in a folder. It holds "old".
func oldFile(t *testing.T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// checkAlone checks what the file holds, and that its folder holds nothing else.
func checkAlone(t *testing.T, path, content string) {
	t.Helper()
	entries, err := os.ReadDir(filepath.Dir(path))
	got := map[string]string{}
	for _, e := range entries {
		b, _ := os.ReadFile(filepath.Join(filepath.Dir(path), e.Name()))
		got[e.Name()] = string(b)
	}
	if err != nil || !maps.Equal(got, map[string]string{filepath.Base(path): content}) {
		t.Errorf("the folder holds %.20q, %v; want only %.20q", got, err, content)
	}
}

var large = strings.Repeat("new", 1<<16)

func TestOldFileStaysUntilTheNewIsWhole(t *testing.T) {
	path := oldFile(t)
	err := Write(path, func(w io.Writer) error {
		err := writeString(large)(w)
		if b, _ := os.ReadFile(path); string(b) != "old" {
			t.Errorf("midway the file holds %.20q", b)
		}
		return errors.Join(err, writeString("end")(w))
	})
	if err != nil {
		t.Fatal(err)
	}
	checkAlone(t, path, large+"end")
}

func TestFailureLeavesNoTrace(t *testing.T) {
	path, failure := oldFile(t), errors.New("failure")
	err := Write(path, func(w io.Writer) error { return errors.Join(writeString(large)(w), failure) })
	if !errors.Is(err, failure) || !strings.Contains(err.Error(), path) {
		t.Errorf("got error %v; want the failure and the path", err)
	}
	checkAlone(t, path, "old")
}

func TestErrorsDoNotNameTheTemporaryFile(t *testing.T) {
	path := oldFile(t)
	for _, err := range []error{
		PrepareDir(path),
		Write(filepath.Join(path, "below"), writeString("new")),
		Write(filepath.Dir(path), writeString("new")),
	} {
		if err == nil || !strings.Contains(err.Error(), filepath.Dir(path)) || strings.Contains(err.Error(), ".tmp") {
			t.Errorf("got error %v", err)
		}
	}
	checkAlone(t, path, "old")
}

func TestPrepareDirMakesAnEmptyFolder(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a", "b")
	if err := PrepareDir(dir); err != nil {
		t.Fatal(err)
	}
	if entries, err := os.ReadDir(dir); err != nil || len(entries) > 0 {
		t.Errorf("got %v, %v", entries, err)
	}
}
