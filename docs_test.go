package maxshift_test

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// readAll returns the text of each file with the given extension.
func readAll(t *testing.T, extension string) map[string]string {
	t.Helper()
	files := map[string]string{}
	err := filepath.WalkDir(".", func(path string, d fs.DirEntry, err error) error {
		if err != nil || d.IsDir() || filepath.Ext(path) != extension || strings.HasPrefix(path, ".") {
			return err
		}
		text, err := os.ReadFile(path)
		files[path] = string(text)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func withoutSpacing(code string) string { return strings.Join(strings.Fields(code), " ") }

// A sample that is a piece of a Go file is compiled whenever that file is.
func TestDocSamplesAreCompiled(t *testing.T) {
	var code strings.Builder
	for _, source := range readAll(t, ".go") {
		code.WriteString(withoutSpacing(source) + "\n")
	}
	samples := 0
	for page, text := range readAll(t, ".md") {
		for _, sample := range regexp.MustCompile("(?s)```go\r?\n(.*?)```").FindAllStringSubmatch(text, -1) {
			if samples++; !strings.Contains(code.String(), withoutSpacing(sample[1])) {
				t.Errorf("%s has a sample that is in no Go file:\n%s", page, sample[1])
			}
		}
	}
	if samples == 0 {
		t.Error("found no samples")
	}
}

func TestDocLinksResolve(t *testing.T) {
	pages := readAll(t, ".md")
	for page, text := range pages {
		for _, link := range regexp.MustCompile(`\]\(([\w./-]*)(?:#([\w-]+))?\)`).FindAllStringSubmatch(text, -1) {
			target := filepath.Join(filepath.Dir(page), cmp.Or(link[1], filepath.Base(page)))
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", page, err)
			} else if link[2] != "" && !slices.Contains(anchors(pages[target]), link[2]) {
				t.Errorf("%s: %s has no heading #%s", page, target, link[2])
			}
		}
	}
}

func anchors(page string) (names []string) {
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(page, -1) {
		words := regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(heading[1]), "")
		names = append(names, strings.ReplaceAll(words, " ", "-"))
	}
	return names
}
