package graph

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// TapeMachine lets an operator such as Add overwrite an operand that no later
// node reads. It does not know that gorgonia.Reshape returns its operand's own
// memory, so a write to either node spoils the other. This file finds where
// that can happen. There, and only there, our operands are backed up for the
// gradient, and our results are shielded so that Reshape copies them.

// isLone reports whether s is a tensor of one element. LispMachine overwrites
// those on the way back, with no Reshape: package tensor multiplies them in place.
func isLone(s Spec) bool {
	return len(s.Shape) > 0 && s.Shape.TotalSize() == 1 && dense.IsFloat(s.Dtype)
}

// mayBeOverwritten reports whether n's value can change while it is still needed.
func mayBeOverwritten(n *gorgonia.Node) bool {
	family := familyOf(n)
	return len(family) > 1 && slices.ContainsFunc(usesOf(n.Graph(), family, canOverwrite), use.overwrites)
}

// needsShield reports whether Reshape must not share the memory of our result n.
// If cloned, n's graph does not tell the whole story.
func needsShield(n *gorgonia.Node, cloned bool) (bool, error) {
	if !n.IsScalar() {
		return cloned || mayBeOverwritten(n), nil
	}
	if !mayBeOverwritten(n) {
		return false, nil
	}
	// A shielded scalar is a tensor of rank 0, which scalar arithmetic refuses,
	// so it is shielded only if a reader is sure to come too late.
	uses := usesOf(n.Graph(), familyOf(n), func(op gorgonia.Op) bool { return !isValuer(op) })
	var written, late, scalar bool
	reshapes := 0
	for i, u := range uses {
		if u.operand != n.Hashcode() {
			last := !slices.ContainsFunc(uses[i+1:], func(v use) bool { return v.operand == u.operand && v.by != u.by })
			written = written || last && u.overwrites()
			continue
		}
		late = late || written
		if isReshape(u.by.Op()) {
			reshapes++
		} else if usageOf(u.by) == nil && u.by.IsScalar() {
			scalar = true
		}
	}
	if late && scalar {
		return false, errors.New("this scalar is read after Gorgonia has overwritten it, by working in place on its Reshape; " +
			"compute it with KeepDims, or add 0 to it before reshaping")
	}
	return !scalar && (late || written && reshapes > 1), nil
}

// familyOf returns the hashes of the nodes that share n's memory, n among them.
func familyOf(n *gorgonia.Node) []uint32 {
	family, reshapes := []uint32{n.Hashcode()}, usesOf(n.Graph(), nil, isReshape)
	for i := 0; i < len(family); i++ {
		for _, r := range reshapes {
			pair := []uint32{r.operand, r.by.Hashcode()}
			if at := slices.Index(pair, family[i]); at >= 0 && !slices.Contains(family, pair[1-at]) {
				family = append(family, pair[1-at])
			}
		}
	}
	return family
}

// A use is one node's reading of another.
type use struct {
	by      *gorgonia.Node
	index   int
	operand uint32 // its hash, by which TapeMachine too knows a node
}

func (u use) overwrites() bool {
	return canOverwrite(u.by.Op()) && u.by.Op().OverwritesInput() == u.index
}

// usesOf returns the uses, by chosen operators, of the given nodes or, for nil,
// of any. They are in the order in which TapeMachine meets them.
//
// It leaves alone the graph's To and From. They write to the graph, which
// another goroutine may be running while this one compiles a clone.
func usesOf(g *gorgonia.ExprGraph, operands []uint32, chosen func(gorgonia.Op) bool) (uses []use) {
	for _, n := range g.AllNodes() {
		if n.Op() == nil || !chosen(n.Op()) {
			continue
		}
		for i, child := range operandHashes(n) {
			if operands == nil || slices.Contains(operands, child) {
				uses = append(uses, use{n, i, child})
			}
		}
	}
	return uses
}

// operandHashes returns the hashes of n's children.
func operandHashes(n *gorgonia.Node) []uint32 {
	var children childHashes
	n.WriteHash(&children)
	return children.hashes
}

// childHashes collects the words that a node's WriteHash ends with.
type childHashes struct {
	hash.Hash32
	hashes []uint32
}

func (c *childHashes) Write(p []byte) (int, error) {
	if len(p) == 4 {
		c.hashes = append(c.hashes, binary.LittleEndian.Uint32(p))
	} else {
		c.hashes = nil
	}
	return len(p), nil
}

func isReshape(op gorgonia.Op) bool {
	return op.OverwritesInput() == 0 && op.Arity() == 1 && fmt.Sprintf("%T", op) == "gorgonia.reshapeOp"
}

// canOverwrite knows that TapeMachine works in place through UsePreallocDo alone.
func canOverwrite(op gorgonia.Op) bool {
	_, ok := op.(gorgonia.UsePreallocDoer)
	return ok && op.OverwritesInput() >= 0
}
