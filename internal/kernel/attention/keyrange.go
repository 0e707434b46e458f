package attention

import (
	"github.com/maxshift-go/maxshift/internal/kernel/parallel"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
)

// A keyRange is the keys from first up to end.
type keyRange struct{ first, end int }

func (r keyRange) len() int { return max(r.end-r.first, 0) }

func (r keyRange) contains(key int) bool { return r.first <= key && key < r.end }

func (r keyRange) intersect(other keyRange) keyRange {
	return keyRange{max(r.first, other.first), min(r.end, other.end)}
}

// A queryRange is the queries of one sequence whose heads and indexes lie between
// those of first and last, inclusive.
type queryRange struct{ first, last query }

// queryRangeOf returns the range of a key head's queries from first up to end.
func (s *Shape) queryRangeOf(h keyHead, first, end int) queryRange {
	r := queryRange{s.queryOf(h, first), s.queryOf(h, end-1)}
	if r.first.index != r.last.index {
		heads := s.headsPerKeyHead()
		r.first.head, r.last.head = h.index*heads, (h.index+1)*heads-1
	}
	return r
}

// keysSeen returns the range of keys, among the given ones, that some queries see.
// No key outside it is read on their behalf. Within it, a query may yet see only some.
func (p *Problem) keysSeen(queries queryRange, among keyRange) keyRange {
	keys := among.intersect(keyRange{p.keysInReach(queries.first).first, p.keysInReach(queries.last).end})

	// Padding is the keys at either end that a row of the mask or the bias hides from them all.
	maskRow, biasRow := p.Mask.rowSharedBy(queries), p.Bias.rowSharedBy(queries)
	isPadding := func(key int) bool {
		return maskRow >= 0 && p.Mask.hides(maskRow, key) || biasRow >= 0 && p.Bias.hides(biasRow, key)
	}
	for keys.len() > 0 && isPadding(keys.end-1) {
		keys.end--
	}
	for keys.len() > 0 && isPadding(keys.first) {
		keys.first++
	}
	return keys
}

// keysInReach returns those that a query's position lets it see. The last query
// is at the last key. Neither end of the range falls from one query to the next.
func (p *Problem) keysInReach(q query) keyRange {
	keys := keyRange{0, p.length(q.sequence)}
	position := keys.end - p.Queries + q.index
	if window := min(p.Window, p.Keys+p.Queries); window > 0 {
		keys = keys.intersect(keyRange{position - window + 1, position + window})
	}
	if p.Causal {
		keys.end = min(keys.end, position+1)
	}
	return keys
}

// rowSharedBy returns the start of the one row that lies over all the queries, or −1 if there is none.
func (b *Broadcast) rowSharedBy(queries queryRange) int {
	if b.Present() && b.start(queries.first) == b.start(queries.last) {
		return b.start(queries.first)
	}
	return -1
}

// isHidden tells whether a query does not see a key. It is slow, and is only asked
// when operands are not finite.
func (p *Problem) isHidden(q query, key int) bool {
	return p.keysSeen(queryRange{q, q}, keyRange{key, key + 1}).len() == 0
}

// keysOfSequences returns the keys that each sequence's queries see, and how many
// threads are worth having for the given number of matrix products with them.
func (p *Problem) keysOfSequences(arena *scratch.Arena, products int) (keys []keyRange, threads int) {
	keys = scratch.Take[keyRange](arena, p.Batch)
	keysPerQuery := 0.0 // summed over the sequences
	for s := range keys {
		if keys[s] = (keyRange{}); p.Queries > 0 {
			keys[s] = p.keysSeen(queryRange{query{s, 0, 0}, query{s, p.Heads - 1, p.Queries - 1}}, keyRange{0, p.Keys})
		}
		keysPerQuery += float64(min(keys[s].len(), p.keysInReach(query{s, 0, p.Queries / 2}).len()))
	}
	const multiplyAddsPerExponential = 8
	perScore := products * (p.Width + p.ValueWidth + multiplyAddsPerExponential) / 2
	multiplyAdds := keysPerQuery * float64(p.KeyHeads*max(p.queriesPerKeyHead(), queriesPerRead)) * float64(perScore)
	return keys, parallel.Threads(int(min(multiplyAdds/multiplyAddsPerNanosecond, 1<<30)))
}
