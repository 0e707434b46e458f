package op_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
	"github.com/maxshift-go/maxshift/op"
)

// everyVariant applies each operator to a cube, whose axes only a hash can tell
// apart, with each combination of options.
func everyVariant(x, mask, labels node) (nodes gorgonia.Nodes) {
	add := func(n node, err error) { nodes = append(nodes, must(n, err)) }
	optional := []node{nil, mask}
	for _, axes := range [][]int{{0}, {1}, {2}, {0, 1}, {0, 2}, {1, 2}, {0, 1, 2}} {
		for _, m := range optional {
			for _, temperature := range (floats{0, 2, math.Nextafter(2, 3)}) {
				add(op.SoftmaxOptions{Mask: m, Temperature: temperature}.Softmax(x, axes...))
				add(op.SoftmaxOptions{Mask: m, Temperature: temperature}.LogSoftmax(x, axes...))
			}
			add(op.SoftmaxOptions{Mask: m, Exact: true}.Softmax(x, axes...))
			add(op.SoftmaxOptions{Mask: m, Exact: true}.LogSoftmax(x, axes...))
			add(op.LogSumExpOptions{Mask: m, Exact: true}.LogSumExp(x, axes...))
			for _, w := range optional {
				for _, keep := range []bool{false, true} {
					add(op.LogSumExpOptions{Mask: m, Weights: w, KeepDims: keep}.LogSumExp(x, axes...))
					logAbs, sign, err := op.LogSumExpOptions{Mask: m, Weights: w, KeepDims: keep}.Signed(x, axes...)
					add(logAbs, err)
					add(sign, err)
				}
			}
		}
	}
	for axis := range 3 {
		add(op.CrossEntropyOptions{Exact: true}.CrossEntropy(x, labels, axis))
		add(op.CrossEntropyOptions{Mask: mask}.CrossEntropy(x, labels, axis))
		add(op.CrossEntropyOptions{Temperature: 2}.CrossEntropy(x, labels, axis))
		for _, o := range []op.KLOptions{{}, {Mask: mask}, {Temperature: 2}, {Reduction: op.Sum}} {
			add(o.KL(x, x, axis))
		}
		add(op.SoftmaxOptions{Bias: x}.Softmax(x, axis))
		add(op.LogSumExpOptions{Bias: x}.LogSumExp(x, axis))
		add(op.LogCumSumExp(x, axis))
		add(op.LogCumSumExpOptions{Reverse: true}.LogCumSumExp(x, axis))
		for _, weights := range []floats{nil, {1, 2}, {2, 1}} {
			for _, ignore := range [][]int{nil, {1}, {1, 2}, {12}} {
				for _, smoothing := range (floats{0, 0.1}) {
					for _, reduction := range []op.Reduction{op.Mean, op.Sum, op.None} {
						add(op.CrossEntropyOptions{ClassWeights: weights, Ignore: ignore, LabelSmoothing: smoothing, Reduction: reduction}.CrossEntropy(x, labels, axis))
					}
				}
			}
		}
	}
	for _, dtype := range []tensor.Dtype{tensor.Float32, op.Float16, op.BFloat16} {
		add(op.Cast(x, dtype))
	}
	return nodes
}

func TestDifferentOptionsNeverShareANode(t *testing.T) {
	g := graphtest.New()
	x, mask, labels := g.Normal(2, 2, 2), g.Normal(2, 2, 2), input(g, make([]int, 4), 2, 2)
	nodes := everyVariant(x, mask, labels)
	// TapeMachine merges by the hash alone.
	seen := make(map[uint32]int)
	for i, n := range nodes {
		if j, ok := seen[n.Hashcode()]; ok {
			t.Errorf("variants %d and %d share %v", j, i, n)
		}
		seen[n.Hashcode()] = i
	}
	if !slices.Equal(everyVariant(x, mask, labels), nodes) {
		t.Error("equal options do not share their nodes")
	}
}

// hashed returns the bytes that n's hash is computed from.
func hashed(n node) []byte {
	h := &recordingHash{Hash32: fnv.New32a()}
	n.WriteHash(h)
	return h.written
}

type recordingHash struct {
	hash.Hash32
	written []byte
}

func (h *recordingHash) Write(p []byte) (int, error) {
	h.written = append(h.written, p...)
	return len(p), nil
}

func hashOf(p []byte) uint32 {
	h := fnv.New32a()
	h.Write(p)
	return h.Sum32()
}

// collision returns two numbers from 1 to 2 that have the same hash.
func collision(hash func(number string) uint32) (a, b float64) {
	random, seen := rand.New(rand.NewPCG(1, 2)), map[uint32]float64{}
	for {
		b = 1 + random.Float64()
		h := hash(strconv.FormatFloat(b, 'g', -1, 64))
		if a, ok := seen[h]; ok {
			return a, b
		}
		seen[h] = b
	}
}

// nameForHash returns a name that gives a float64 vector of two elements the
// hash want. FNV can be run backward, so the search meets in the middle.
func nameForHash(want uint32) string {
	const inverse = 899433627 // of FNV's prime
	before, after, _ := bytes.Cut(hashed(namedVector(gorgonia.NewGraph(), "?", 0, 0)), []byte("?"))
	random, starts := rand.New(rand.NewPCG(1, 2)), map[uint32]string{}
	for {
		start, end, h := fmt.Sprint(random.Uint32()), fmt.Sprint(random.Uint32()), want
		starts[hashOf(append(slices.Clip(before), start...))] = start
		for _, c := range slices.Backward(append([]byte(end), after...)) {
			h = h*inverse ^ uint32(c)
		}
		if start, ok := starts[h]; ok {
			return start + end
		}
	}
}

func namedVector(g *gorgonia.ExprGraph, name string, values ...float64) node {
	return gorgonia.NodeFromAny(g, graphtest.Tensor(values, len(values)), gorgonia.WithName(name))
}

func TestOptionsWhoseHashesCollide(t *testing.T) {
	softmax := func(g *gorgonia.ExprGraph, temperature float64) node {
		return must(op.SoftmaxOptions{Temperature: temperature}.Softmax(namedVector(g, "x", 0, 1)))
	}
	pattern := hashed(softmax(gorgonia.NewGraph(), 1.2345))
	a, b := collision(func(number string) uint32 { return hashOf(bytes.Replace(pattern, []byte("1.2345"), []byte(number), 1)) })
	if softmax(gorgonia.NewGraph(), a).Hashcode() != softmax(gorgonia.NewGraph(), b).Hashcode() {
		t.Fatalf("the temperatures %v and %v do not collide", a, b)
	}
	g := gorgonia.NewGraph()
	first, second := softmax(g, a), softmax(g, b)
	if softmax(g, a) != first || softmax(g, b) != second {
		t.Error("equal nodes do not merge")
	}
	got := graphtest.Run(t, first, second)
	graphtest.Near(t, "the first", got[0], oracle.Softmax(floats{0, 1 / a}), 1e-15)
	graphtest.Near(t, "the second", got[1], oracle.Softmax(floats{0, 1 / b}), 1e-15)
}

// Gorgonia takes two nodes of one hash and one operator for equal, whatever their operands.
func TestOperandsWhoseHashesCollide(t *testing.T) {
	sum := func(g *gorgonia.ExprGraph, name float64, values ...float64) node {
		return must(op.LogAddExp(namedVector(g, fmt.Sprint("x", name), values...), namedVector(g, fmt.Sprint("y", name), -inf, -inf)))
	}
	// computing returns the node that computes a sum, of which x and y are the only operands.
	computing := func(name float64) node { return graph.Children(sum(gorgonia.NewGraph(), name, 0, 0))[0] }
	inputPattern, pattern := hashed(namedVector(gorgonia.NewGraph(), "?", 0, 0)), hashed(computing(1))
	a, b := collision(func(number string) uint32 {
		p := slices.Clone(pattern[:len(pattern)-8]) // without the hashes of the two operands
		for _, name := range []string{"x" + number, "y" + number} {
			p = binary.LittleEndian.AppendUint32(p, hashOf(bytes.Replace(inputPattern, []byte("?"), []byte(name), 1)))
		}
		return hashOf(p)
	})
	if computing(a).Hashcode() != computing(b).Hashcode() {
		t.Fatalf("the names %v and %v do not collide", a, b)
	}
	g := gorgonia.NewGraph()
	got := graphtest.Run(t, sum(g, a, 1, 2), sum(g, b, 3, 4))
	graphtest.Near(t, "the two", slices.Concat(got...), floats{1, 2, 3, 4}, 0)
}

// Each node in turn, the gradient's included, finds its hash in use by an input.
func TestEveryNodeAvoidsAHashInUse(t *testing.T) {
	build := func(g *gorgonia.ExprGraph) (x, grad node) {
		x = namedVector(g, "x", 0, math.Log(3))
		grads, err := autodiff.Grad(must(op.CrossEntropy(x, gorgonia.NewConstant(0))), x)
		if err != nil {
			t.Fatal(err)
		}
		return x, grads[0]
	}
	x, _ := build(gorgonia.NewGraph())
	for _, n := range x.Graph().AllNodes()[1:] {
		g := gorgonia.NewGraph()
		if other := namedVector(g, nameForHash(n.Hashcode()), 7, 7); other.Hashcode() != n.Hashcode() {
			t.Fatalf("%v and %v do not collide", other, n)
		}
		_, grad := build(g)
		graphtest.Near(t, n.Name(), graphtest.Run(t, grad)[0], floats{-0.75, 0.75}, 1e-15)
	}
}

// A node's hash cannot change once it is in a graph.
func TestALaterNodeWithOurHashIsRefused(t *testing.T) {
	g := gorgonia.NewGraph()
	y := must(op.Softmax(namedVector(g, "x", 0, 0)))
	must(op.LogAddExp(y, namedVector(g, nameForHash(y.Hashcode()), 7, 7)))
	wantError(t, gorgonia.NewTapeMachine(g).RunAll(), "have the same hash")
}

func TestOptionsAreCopied(t *testing.T) {
	g := graphtest.New()
	o := op.CrossEntropyOptions{ClassWeights: floats{1, 3}, Ignore: []int{7, 5}, Reduction: op.Sum}
	loss := must(o.CrossEntropy(g.Vector(0, 0), g.Bind(gorgonia.NewI(1))))
	if o.Ignore[0] != 7 {
		t.Errorf("Ignore has become %v", o.Ignore)
	}
	o.ClassWeights[1], o.Ignore[0] = 100, 1
	graphtest.Near(t, "loss", graphtest.Run(t, loss)[0], floats{3 * math.Ln2}, 1e-15)
}
