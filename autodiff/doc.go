// Package autodiff builds derivatives of Gorgonia graphs, and checks them.
//
// [VJP], [JVP], [HVP] and [Grad] add nodes for products with a Jacobian or a
// Hessian without forming either. Unlike gorgonia.Grad they leave no marks on
// the nodes they pass, so their results can be differentiated again, by them
// or by [SetGrad], which feeds a solver. An operator without the derivative that
// is needed is an error, never a zero.
//
// Gorgonia's arithmetic, reductions, rearrangements and products are
// differentiated by this package's rules, since some of Gorgonia's are wrong.
// A graph that Gorgonia is known to compute wrongly is an error.
//
// [Check] compares the gradients of any graph with central differences.
package autodiff
