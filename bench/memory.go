package main

import (
	"cmp"
	"io"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// weighCell measures the memory that one call takes beyond its operands and
// results. Each entrant must allocate its results itself.
func weighCell(p *pool, j job.Job, _ method, entrants []entrant) cell {
	tiny := keep(plan{tiny: true}.memory(), func(other job.Job) bool { return other.Function == j.Function })
	return cell{Job: j, results: collect(entrants, func(e entrant) result {
		// Go keeps buffers from earlier jobs. Python's workers give theirs back.
		if old, err := p.process(e); err == nil && !e.isPython() {
			_ = old.end(io.EOF)
		}
		if len(tiny) > 0 { // what a library loads on first use is not the call's
			_, _ = heapGrowth(p, e, tiny[0])
		}
		bytes, err := heapGrowth(p, e, j)
		r := unmeasured(e, err)
		if err == nil {
			for _, out := range j.Out {
				bytes -= out.Bytes()
			}
			r.cost = float64(max(bytes, 0))
		}
		return r
	})}
}

// heapGrowth is a call's peak, as no worker's allocator gives memory back so soon.
func heapGrowth(p *pool, e entrant, j job.Job) (int, error) {
	j, _ = j.At(0)
	e.logits.Fill(j, p.arena)
	process, err := p.process(e)
	if err == nil {
		_, err = process.ask(job.Request{Job: &j, Trim: true})
	}
	if err != nil {
		return 0, err
	}
	before, errBefore := process.heap()
	_, err = process.time(job.Request{Calls: 1})
	after, errAfter := process.heap()
	return after - before, cmp.Or(err, errBefore, errAfter)
}
