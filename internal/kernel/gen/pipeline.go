package main

import (
	"cmp"
	"slices"
)

// pipelined, as the vectors in flight, asks for a pipeline.
const pipelined = 0

// A timed instruction is due that many steps after the start of its own.
type timed struct {
	instr
	time float64
}

// pipeline runs steps of some vectors while left has unit for another. Each vector
// is behind the one before, and one step's end overlaps the next's start.
//
// The exponential is a chain of some seventy cycles. In step with one another its
// vectors would leave a processor with a short window, as the first Zen has, idle
// at each end of it.
func (l *loop) pipeline(left *value, unit, vectors int, body func(*loop)) {
	step := l.staggered(vectors, body)
	emit := func(starts, ends bool) {
		var chosen []timed
		for _, in := range step {
			if in.time < 1 && starts {
				chosen = append(chosen, in)
			} else if in.time >= 1 && ends {
				chosen = append(chosen, timed{l.aStepLater(in.instr), in.time - 1})
			}
		}
		slices.SortStableFunc(chosen, func(a, b timed) int { return cmp.Compare(a.time, b.time) })
		for _, in := range chosen {
			l.emit(in.instr)
		}
		if starts && l.columns {
			l.advance(l.lane, l.bytes)
		}
	}
	l.ifAtLeast("pipeline", left, unit, func() {
		emit(true, false)
		l.advance(left, -unit)
		l.eachWhole("overlapped", left, unit, func() { emit(true, true) })
		emit(false, true)
	})
}

// staggered returns the instructions of a step, with their times.
func (l *loop) staggered(vectors int, body func(*loop)) (step []timed) {
	var code []*instr
	var times []float64
	length := 0
	add := func(f func()) {
		b := new(block)
		l.within(b, f)
		length = cmp.Or(length, len(b.flattened()))
		for i, in := range b.flattened() {
			code, times = append(code, in), append(times, min(float64(l.done)/float64(vectors)+float64(i)/float64(length), 1.99))
		}
	}
	l.vectors, l.whole = 1, vectors
	for l.done = range vectors {
		add(func() {
			if l.done == 0 && l.columns {
				l.startLanes()
			}
			if body(l); l.done == vectors-1 {
				l.settle()
			}
		})
	}
	markDead(code)

	// Two steps share each register, so an accumulator in a slot holds its own
	// only from its first use to its last.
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
		step = append(step, timed{*in, times[i]})
	}
	return step
}

// aStepLater returns in as it must be once the columns' lane has moved on.
func (l *loop) aStepLater(in instr) instr {
	back := func(a address) address {
		if l.columns && a.index == l.lane {
			a.offset -= l.bytes
		}
		return a
	}
	in.mem, in.args = back(in.mem), slices.Clone(in.args)
	for i, v := range in.args {
		if v.home != nil {
			home := back(*v.home)
			in.args[i] = &value{class: v.class, home: &home}
		}
	}
	return in
}
