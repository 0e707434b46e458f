//go:build purego || noasm || !amd64

package kernel

func vectorTiers() []*tier { return nil }
