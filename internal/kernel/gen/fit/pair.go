package fit

// LogUpToTwo is Log for |s| ≤ 1/3, which reaches log 2.
func LogUpToTwo(terms int) []float64 {
	return economize(func(j int) float64 { return 2 / float64(2*j+1) }, 1, terms, 0, 1.0/9)
}
