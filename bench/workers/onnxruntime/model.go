package main

import (
	"encoding/binary"
	"slices"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// A message is a run of protocol buffer fields. The numbers are onnx.proto's.
type message []byte

func integer(field, v int64) message {
	return binary.AppendUvarint(binary.AppendUvarint(nil, uint64(field<<3)), uint64(v))
}

func nested(field int64, parts ...message) message {
	body := slices.Concat(parts...)
	head := binary.AppendUvarint(binary.AppendUvarint(nil, uint64(field<<3|2)), uint64(len(body)))
	return append(head, body...)
}

func text(field int64, s string) message { return nested(field, message(s)) }

// operators holds the op_type and attribute fields of each function's NodeProto.
var operators = func() map[job.Function]message {
	const typeInt, typeInts = 2, 7
	axis := nested(5, text(1, "axis"), integer(3, 1), integer(20, typeInt))
	axes := nested(5, text(1, "axes"), integer(8, 1), integer(20, typeInts))
	return map[job.Function]message{
		job.Softmax:    slices.Concat(text(4, "Softmax"), axis),
		job.LogSoftmax: slices.Concat(text(4, "LogSoftmax"), axis),
		job.LogSumExp:  slices.Concat(text(4, "ReduceLogSumExp"), axes),
	}
}()

// model returns the ModelProto for y = operator(x).
func model(operator message, t job.Type, in, out []int64) message {
	const irVersion, opset = 8, 13
	node := nested(1, text(1, "x"), text(2, "y"), operator)
	graph := nested(7, node, text(2, "bench"), nested(11, valueInfo("x", t, in)), nested(12, valueInfo("y", t, out)))
	return slices.Concat(integer(1, irVersion), graph, nested(8, integer(2, opset)))
}

// valueInfo returns the ValueInfoProto of a tensor.
func valueInfo(name string, t job.Type, shape []int64) message {
	elemType := map[job.Type]int64{job.Float32: 1, job.Float64: 11}[t]
	var dims message
	for _, n := range shape {
		dims = append(dims, nested(1, integer(1, n))...)
	}
	tensorType := nested(1, integer(1, elemType), nested(2, dims))
	return slices.Concat(text(1, name), nested(2, tensorType))
}
