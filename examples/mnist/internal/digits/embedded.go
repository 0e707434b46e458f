package digits

import (
	"embed"
	"io/fs"
)

//go:embed embedded
var embedded embed.FS

// Embedded returns the built-in part of MNIST: 750 training and 250 validation
// images of each digit. embedded/README.md has its credit and licence.
func Embedded() (Data, error) {
	files, err := fs.Sub(embedded, "embedded")
	if err != nil {
		return Data{}, err
	}
	return folder{files, "the embedded MNIST digits"}.load()
}
