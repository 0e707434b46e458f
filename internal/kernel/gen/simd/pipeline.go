package simd

import (
	"cmp"
	"slices"
)

// A Pipeline is one iteration of a loop, scheduled so that its end overlaps the
// start of the next.
type Pipeline struct {
	p    *Program
	code []timed
}

// A timed instruction is due that many iterations after the start of its own.
type timed struct {
	instr
	time float64
}

// Stagger records an iteration that is n chains of instructions of about one length.
// It starts each chain 1/n of an iteration after the one before.
func (p *Program) Stagger(n int, chain func(i int)) *Pipeline {
	var code []*instr
	var times []float64
	length := 0
	for i := range n {
		b := new(Block)
		p.Within(b, func() { chain(i) })
		length = cmp.Or(length, len(b.flattened()))
		for at, in := range b.flattened() {
			code, times = append(code, in), append(times, min(float64(i)/float64(n)+float64(at)/float64(length+p.haste), 1.99))
		}
	}
	markDead(code)

	// Two iterations share each register, so a variable that is kept in memory holds
	// its own only from its first use to its last.
	pipeline := &Pipeline{p: p}
	for i, in := range code {
		switch {
		case in.op == opLoad && in.dst.variable:
			times[i] = times[slices.IndexFunc(code, func(user *instr) bool { return slices.Contains(user.args, in.dst) })]
		case in.op == opStore && in.args[0].variable:
			for j, writer := range code {
				if writer.dst == in.args[0] {
					times[i] = times[j]
				}
			}
		}
		pipeline.code = append(pipeline.code, timed{*in, times[i]})
	}
	return pipeline
}

// Emit writes the start of one iteration, the end of the one before, or both.
// The loop has advanced some registers between the two, by the given bytes.
func (s *Pipeline) Emit(start, end bool, advanced map[*Value]int) {
	var chosen []timed
	for _, in := range s.code {
		if in.time < 1 && start {
			chosen = append(chosen, in)
		} else if in.time >= 1 && end {
			chosen = append(chosen, timed{in.before(advanced), in.time - 1})
		}
	}
	slices.SortStableFunc(chosen, func(a, b timed) int { return cmp.Compare(a.time, b.time) })
	for _, in := range chosen {
		s.p.emit(in.instr)
	}
}

// before returns in with the addresses that it had before some registers advanced.
func (in instr) before(advanced map[*Value]int) instr {
	back := func(a Address) Address { return a.Plus(-advanced[a.Base] - advanced[a.Index]) }
	in.mem, in.args = back(in.mem), slices.Clone(in.args)
	for i, v := range in.args {
		if v.memory != nil {
			in.args[i] = InMemory(back(*v.memory))[0]
		}
	}
	return in
}
