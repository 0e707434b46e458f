//go:build cgo

package main

import (
	"encoding/binary"
	"slices"
)

// A node is one operator with the memory of its operands.
type node struct {
	operator   string
	domain     string // empty for the standard's
	opset      int64  // of the standard
	attributes message
	in, out    []tensor
	store      func() error // as in job.Kernel
}

// A tensor without a name is an optional operand that is left out.
type tensor struct {
	name     string
	elemType int64
	dims     []int64
	data     []byte
}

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

// attribute returns a NodeProto's field for an integer attribute.
func attribute(name string, v int64) message {
	const typeInt = 2
	return nested(5, text(1, name), integer(3, v), integer(20, typeInt))
}

// listAttribute is attribute for a list of one integer.
func listAttribute(name string, v int64) message {
	const typeInts = 7
	return nested(5, text(1, name), integer(8, v), integer(20, typeInts))
}

// model returns the ModelProto of a graph that has n alone.
func (n node) model() message {
	const irVersion = 10
	inNames, inInfo := declare(n.in, 1, 11)
	outNames, outInfo := declare(n.out, 2, 12)
	operator := nested(1, inNames, outNames, text(4, n.operator), n.attributes, text(7, n.domain))
	graph := nested(7, operator, text(2, "bench"), inInfo, outInfo)
	return slices.Concat(integer(1, irVersion), graph, nested(8, integer(2, n.opset)), nested(8, text(1, contrib), integer(2, 1)))
}

// declare returns the NodeProto's fields that name the tensors, and the
// GraphProto's that describe them.
func declare(tensors []tensor, nodeField, graphField int64) (names, info message) {
	for _, t := range tensors {
		names = append(names, text(nodeField, t.name)...)
		if t.name == "" {
			continue
		}
		var dims message
		for _, n := range t.dims {
			dims = append(dims, nested(1, integer(1, n))...)
		}
		tensorType := nested(1, integer(1, t.elemType), nested(2, dims))
		info = append(info, nested(graphField, text(1, t.name), nested(2, tensorType))...)
	}
	return names, info
}
