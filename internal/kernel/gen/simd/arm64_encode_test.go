package simd

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/arch/arm64/arm64asm"
)

var wordLine = regexp.MustCompile(`WORD +\$(\w+) // ((\w+) .*)`)

// checkWords compares each WORD's comment with a disassembler's reading of it,
// and returns the mnemonics.
func checkWords(t *testing.T, assembly string) map[string]bool {
	t.Helper()
	mnemonics := map[string]bool{}
	lines := wordLine.FindAllStringSubmatch(assembly, -1)
	if words := strings.Count(assembly, "\tWORD"); len(lines) != words {
		t.Errorf("%d of %d WORDs have a comment", len(lines), words)
	}
	for _, line := range lines {
		word, err := strconv.ParseUint(line[1], 0, 32)
		if err != nil {
			t.Fatal(err)
		}
		inst, err := arm64asm.Decode(binary.LittleEndian.AppendUint32(nil, uint32(word)))
		if err != nil {
			t.Fatalf("%s: %v", line[0], err)
		}
		// The disassembler leaves the V off some vector mnemonics.
		if got := arm64asm.GoSyntax(inst, 0, nil, nil); line[2] != got && line[2] != "V"+got {
			t.Fatalf("%s: it is %s", line[0], got)
		}
		mnemonics[line[3]] = true
	}
	return mnemonics
}

func TestGeneratedWordsAreWhatTheirCommentsSay(t *testing.T) {
	used := map[string]bool{}
	files, _ := filepath.Glob("../../*/generated_*neon_*.s")
	for _, file := range files {
		assembly, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for mnemonic := range checkWords(t, string(assembly)) {
			used[mnemonic] = true
		}
	}
	for mnemonic := range encodings {
		if !used[mnemonic] {
			t.Errorf("no kernel uses %s, so its encoding is unchecked", mnemonic)
		}
	}
}
