package maxshift

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"

	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// An Accumulator computes the [LogSumExp] of values that arrive in pieces, with
// the same accuracy and special cases however they are split and merged.
//
// It is a small plain value: copy it freely, or send it through encoding/gob or
// encoding/json. The zero Accumulator holds no values.
type Accumulator[T Float] struct{ partial softmax.Partial }

// Add adds one value.
func (a *Accumulator[T]) Add(x T) { a.partial = a.partial.Merge(softmax.PartialOf(float64(x))) }

// AddSlice adds all of x, much faster than Add would.
func (a *Accumulator[T]) AddSlice(x []T) { a.partial = a.partial.Merge(softmax.PartialOfSlice(x)) }

// Merge adds the values that b holds.
func (a *Accumulator[T]) Merge(b Accumulator[T]) { a.partial = a.partial.Merge(b.partial) }

// LogSumExp returns the log-sum-exp of the values so far.
func (a Accumulator[T]) LogSumExp() T { return T(a.partial.LogSumExp()) }

// stored is an Accumulator's encoding, in little-endian order. Rest and RestLo
// add up to 2¹²⁸·Σ exp(x − Max) over all values but one largest.
type stored struct {
	Version           uint8
	Any               bool // false if there are no values above −Inf
	Max, Rest, RestLo float64
}

const storedVersion = 1

// MarshalBinary implements [encoding.BinaryMarshaler]. Every later release
// reads what it writes.
func (a Accumulator[T]) MarshalBinary() ([]byte, error) {
	p := a.partial
	return binary.Append(nil, binary.LittleEndian, stored{storedVersion, p.Any, p.Max, p.Rest.Hi, p.Rest.Lo})
}

// UnmarshalBinary implements [encoding.BinaryUnmarshaler]. On an error a is unchanged.
func (a *Accumulator[T]) UnmarshalBinary(data []byte) error {
	var s stored
	if len(data) > 0 && data[0] != storedVersion {
		return fmt.Errorf("maxshift: encoded accumulator has version %d, but this release reads %d", data[0], storedVersion)
	}
	if n, err := binary.Decode(data, binary.LittleEndian, &s); err != nil || n != len(data) {
		return fmt.Errorf("maxshift: encoded accumulator has %d bytes, not %d", len(data), binary.Size(s))
	}
	a.partial.Any, a.partial.Max, a.partial.Rest.Hi, a.partial.Rest.Lo = s.Any, s.Max, s.Rest, s.RestLo
	return nil
}

// MarshalText implements [encoding.TextMarshaler], as the binary form in hexadecimal.
func (a Accumulator[T]) MarshalText() ([]byte, error) {
	data, err := a.MarshalBinary()
	return hex.AppendEncode(nil, data), err
}

// UnmarshalText implements [encoding.TextUnmarshaler]. On an error a is unchanged.
func (a *Accumulator[T]) UnmarshalText(text []byte) error {
	data, err := hex.AppendDecode(nil, text)
	if err != nil {
		return fmt.Errorf("maxshift: encoded accumulator: %w", err)
	}
	return a.UnmarshalBinary(data)
}
