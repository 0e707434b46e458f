package accuracy

import (
	"maps"
	"math"
)

// A rowStats builds a Row.
type rowStats struct {
	row                     Row
	all, compared, sumError runningStats
	bound                   BoundCheck
}

// add records m. shiftedError is Shifted's error on the same vector if that
// vector is compared, and otherwise NaN.
func (t *rowStats) add(m *Measurement, shiftedError float64) {
	if math.IsNaN(m.Error) {
		t.row.Failures++
		return
	}
	t.all.add(m.Error)
	t.sumError.add(math.Abs(m.SumError))
	if math.IsNaN(shiftedError) {
		return
	}
	t.compared.add(m.Error)
	switch {
	case m.Error < shiftedError:
		t.row.Better++
	case m.Error > shiftedError:
		t.row.Worse++
	}
}

// checkBound records how m stands to its bound.
func (t *rowStats) checkBound(m *Measurement) {
	b := &t.bound
	if m.Bound.Caveat != "" {
		b.Caveats[m.Bound.Caveat]++
		return
	}
	b.Applies++
	published, restored := m.Bound.exceededBy(m.Error)
	b.PublishedExceeded += count(published)
	b.RestoredExceeded += count(restored)
	if ratio := m.Error / m.Bound.Restored; isFinite(ratio) {
		b.MaxRatio = max(b.MaxRatio, ratio)
	}
}

// newRowStats returns stats for the first few algorithms and then for extra.
func newRowStats(algorithms int, extra []Implementation) []rowStats {
	stats := make([]rowStats, algorithms+len(extra))
	for i := range algorithms {
		stats[i].row.Name = Algorithm(i).String()
		stats[i].bound.Caveats = map[Caveat]int{}
	}
	for i, impl := range extra {
		stats[algorithms+i].row.Name = impl.Name
	}
	return stats
}

// rows returns the present state of stats, sharing no memory with them.
func rows(stats []rowStats, withSums bool) []Row {
	rows := make([]Row, len(stats))
	for i, t := range stats {
		row := t.row
		row.Error, row.ComparedError = t.all.summary(), t.compared.summary()
		if withSums {
			sumError := t.sumError.summary()
			row.SumError = &sumError
		}
		if bound := t.bound; bound.Caveats != nil {
			bound.Caveats = maps.Clone(bound.Caveats)
			row.Bound = &bound
		}
		rows[i] = row
	}
	return rows
}

func count(happened bool) int {
	if happened {
		return 1
	}
	return 0
}
