package graph

// An Origin says that a Term is Function of In, permuted into Order.
type Origin struct {
	Function Function
	In       []Term
	Order    []int
}

// Origin returns how t was made, or the zero Origin if no Function made it.
func (b *Builder) Origin(t Term) Origin {
	o := operatorOf(t.node)
	if b.err != nil || o == nil {
		return Origin{}
	}
	f, ok := o.function.(singleResult)
	if !ok {
		return Origin{}
	}
	in := o.readableTerms(Children(t.node))
	if p, ok := f.Function.(permute); ok {
		if origin := b.Origin(in[0]); origin.Order == nil {
			origin.Order = p.order
			return origin
		}
	}
	return Origin{Function: f.Function, In: in}
}
