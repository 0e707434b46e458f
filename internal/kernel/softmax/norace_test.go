//go:build !race

package softmax

const raceDetector = false
