//go:build race

package softmax

const raceDetector = true
