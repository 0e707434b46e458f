// Package graph turns a [Function] or a [MultiFunction] into Gorgonia nodes. It
// holds all that the library knows of Gorgonia's insides.
//
// # The life of an operator
//
// The call. A function of package op wraps its nodes as [Term]s, checks them,
// and applies a Function through a [Builder]. The Builder makes an [Operator],
// which is the one implementation of gorgonia.Op, and adds its node to the graph
// unless an equal one is there. See builder.go and hash.go.
//
// The plan. When a machine is made, the graph is complete. Each Operator then
// learns which kind of machine will run it and which of its results are read,
// and it computes only those. See machine.go and plan.go.
//
// The run. [Operator.Do] turns Gorgonia's values into contiguous arrays, calls
// the Function's Eval, and wraps the result as a value. It reuses its memory
// from run to run. See operator.go, operands.go and workspace.go. If an input
// has been rebound to another batch size, a [Resizer] gives the new shapes.
//
// The gradient. A Function states its gradient once, as further Functions
// applied through a Builder. For TapeMachine that Builder adds nodes, which can
// be differentiated in their turn: see gradient.go. For LispMachine it computes
// each step at once: see lisp.go.
//
// # Saved results
//
// A MultiFunction has several results, of which some may only be saved for its
// gradient. A node has one value, so it runs in a node whose value is a tuple of
// arrays, and each result that the caller sees is a further node that takes one
// item of the tuple. A drawing of the graph shows all these under one name. A
// graph with no gradient saves nothing. LispMachine gives no notice that it will
// go backward, so there the gradient runs the MultiFunction again. See tuple.go.
//
// # Shared memory
//
// Some of Gorgonia's operators, such as Reshape, return their operand's own
// memory, and TapeMachine does arithmetic in place without knowing that. So an
// Add on one of two such nodes spoils the other. There are three defences, and a
// graph without that pattern pays for none of them. See aliases.go and
// protect.go.
//
//   - Before one of our nodes reads such memory, a KeepAlive node uses every
//     node that arithmetic could overwrite, so the machine does not.
//   - If the memory is our result, its value is of a kind that Reshape copies,
//     which protects Gorgonia's own readers of it too.
//   - Where neither would serve, the run returns an error that gives the cure.
//
// LispMachine overwrites only tensors of one element, on its way back. Such an
// operand has a Backup node, which copies it.
//
// # Clones
//
// ExprGraph.Clone copies the nodes but shares their Operators, and tells them
// nothing. So an Operator points only to the graph in which it was made and to
// the Operators that it reads, never to its readers: a clone keeps its original
// alive, but no graph keeps its clones alive. An Operator's plan serves all the
// machines that have been made over it, in whichever graph. The nodes that are
// added to a clone are seen only if one of ours is among them, as a gradient's is.
package graph
