//go:build purego || noasm || !(amd64 || arm64)

package tier

func vectorTiers() []Tier { return nil }
