// Package digits loads labelled images in MNIST's format, from the four
// standard files or from the part of MNIST that is built into the program.
package digits

// The geometry of MNIST, which Fashion-MNIST shares.
const (
	Side    = 28
	Pixels  = Side * Side
	Classes = 10
)

// Set is a list of labelled images.
type Set struct {
	Images []byte // Pixels bytes each, row by row; 0 is the background
	Labels []byte // each below Classes
}

// Len returns the number of images.
func (s Set) Len() int { return len(s.Labels) }

// Image returns the pixels of image i.
func (s Set) Image(i int) []byte { return s.Images[i*Pixels : (i+1)*Pixels] }

// FirstOfEachClass returns the first n images of each class, or as many as
// there are, in their order in s.
func (s Set) FirstOfEachClass(n int) Set {
	var subset Set
	var taken [Classes]int
	for i, label := range s.Labels {
		if taken[label] < n {
			taken[label]++
			subset.Images = append(subset.Images, s.Image(i)...)
			subset.Labels = append(subset.Labels, label)
		}
	}
	return subset
}

// Data is a set to train on and a set to validate on.
type Data struct {
	Train, Validation Set
	Source            string // where they came from, for people to read
}
