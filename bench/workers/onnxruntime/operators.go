//go:build cgo

package main

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// contrib is the domain of ONNX Runtime's own operators.
const contrib = "com.microsoft"

// int32Type and elemTypes are TensorProto's element types.
const int32Type = 6

var elemTypes = map[job.Type]int64{job.Float32: 1, job.Float64: 11, job.Bool: 9}

// shared returns a tensor on the arena's own memory.
func shared(a job.Arena, of job.Array) tensor {
	t := tensor{name: of.Name, elemType: elemTypes[of.Type], data: a.Bytes(of)}
	for _, n := range of.Dims {
		t.dims = append(t.dims, int64(n))
	}
	return t
}

func onLanes(j job.Job, a job.Arena) (node, bool) {
	n := node{opset: 13, attributes: attribute("axis", 1), in: []tensor{shared(a, j.In[0])}, out: []tensor{shared(a, j.Out[0])}}
	switch j.Function {
	case job.Softmax:
		n.operator = "Softmax"
	case job.LogSoftmax:
		n.operator = "LogSoftmax"
	case job.LogSumExp:
		n.operator, n.attributes = "ReduceLogSumExp", slices.Concat(listAttribute("axes", 1), attribute("keepdims", 0))
	}
	return n, n.operator != ""
}

// attentions holds the three operators. Each gets its operands in the layout
// that saves it the most work.
var attentions = map[string]func(job.Job, job.Arena) (node, bool){
	"Attention":           attention,
	"MultiHeadAttention":  multiHeadAttention,
	"GroupQueryAttention": groupQueryAttention,
}

func attentionOperands(j job.Job, a job.Arena) (q, k, v, y tensor) {
	return shared(a, j.Input("q")), shared(a, j.Input("k")), shared(a, j.Input("v")), shared(a, j.Out[0])
}

func causal(j job.Job) int64 {
	if j.Variant == job.Causal {
		return 1
	}
	return 0
}

func attention(j job.Job, a job.Arena) (node, bool) {
	q, k, v, y := attentionOperands(j, a)
	n := node{operator: "Attention", opset: 23, attributes: attribute("is_causal", causal(j)), in: []tensor{q, k, v}, out: []tensor{y}}
	if j.Variant == job.Masked { // it wants a row for each query
		padding := shared(a, j.Input("mask"))
		mask := tensor{"mask", padding.elemType, []int64{q.dims[0], 1, q.dims[2], k.dims[2]}, nil}
		for row := range slices.Chunk(padding.data, j.Shape.N) {
			mask.data = append(mask.data, bytes.Repeat(row, int(q.dims[2]))...)
		}
		n.in = append(n.in, mask)
	}
	return n, true
}

func multiHeadAttention(j job.Job, a job.Arena) (node, bool) {
	q, k, v, y := attentionOperands(j, a)
	n := onPackedHeads("MultiHeadAttention", q, y)
	n.attributes = append(n.attributes, attribute("unidirectional", causal(j))...)
	if j.Variant == job.Plain && q.dims[2] > 1 { // only packed keys reach its flash kernel, which takes no mask
		n.in = append(n.in, packed(k, 0), packed(v, 0))
	} else {
		n.in = append(n.in, k, v)
	}
	if j.Variant == job.Masked {
		var lengths []int64
		for row := range slices.Chunk(a.Bytes(j.Input("mask")), j.Shape.N) {
			lengths = append(lengths, int64(bytes.Count(row, []byte{1})))
		}
		n.in = append(n.in, tensor{}, int32s("lengths", lengths...))
	}
	return n, q.dims[1] == k.dims[1]
}

// groupQueryAttention is always causal, which makes no difference to one query.
// It appends the newest keys to a cache, in place.
func groupQueryAttention(j job.Job, a job.Arena) (node, bool) {
	q, k, v, y := attentionOperands(j, a)
	batch, queries, keys := q.dims[0], q.dims[2], k.dims[2]
	if j.Variant != job.Causal && (queries > 1 || j.Variant != job.Plain) {
		return node{}, false
	}
	cache := func(t tensor) (past, present tensor) {
		data := bytes.Clone(t.data)
		return tensor{"past " + t.name, t.elemType, t.dims, data}, tensor{"present " + t.name, t.elemType, t.dims, data}
	}
	pastK, presentK := cache(k)
	pastV, presentV := cache(v)
	n := onPackedHeads("GroupQueryAttention", q, y)
	n.attributes = append(n.attributes, attribute("kv_num_heads", k.dims[1])...)
	n.in = append(n.in, packed(k, keys-queries), packed(v, keys-queries), pastK, pastV,
		int32s("last", slices.Repeat([]int64{keys - 1}, int(batch))...), int32s("total", keys))
	n.out = append(n.out, presentK, presentV)
	return n, true
}

// onPackedHeads starts a node whose queries and results have their heads side by side.
func onPackedHeads(operator string, q, y tensor) node {
	result := packed(y, 0)
	return node{
		operator: operator, domain: contrib, opset: 21, attributes: attribute("num_heads", q.dims[1]),
		in: []tensor{packed(q, 0)}, out: []tensor{result},
		store: func() error {
			rest := result.data
			for _, row := range rowsByPosition(y, 0) {
				rest = rest[copy(row, rest):]
			}
			return nil
		},
	}
}

// packed copies the positions from first on of a (batch, heads, length, width)
// tensor into one of (batch, length, heads·width).
func packed(t tensor, first int64) tensor {
	dims := []int64{t.dims[0], t.dims[2] - first, t.dims[1] * t.dims[3]}
	return tensor{t.name, t.elemType, dims, slices.Concat(rowsByPosition(t, first)...)}
}

func rowsByPosition(t tensor, first int64) (rows [][]byte) {
	heads, length, rowBytes := t.dims[1], t.dims[2], 4*t.dims[3]
	for b := range t.dims[0] {
		for i := first; i < length; i++ {
			for h := range heads {
				rows = append(rows, t.data[((b*heads+h)*length+i)*rowBytes:][:rowBytes])
			}
		}
	}
	return rows
}

func int32s(name string, values ...int64) tensor {
	t := tensor{name: name, elemType: int32Type, dims: []int64{int64(len(values))}}
	for _, v := range values {
		t.data = binary.NativeEndian.AppendUint32(t.data, uint32(v))
	}
	return t
}
