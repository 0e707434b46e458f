package main

import (
	"math"
	"slices"
)

// measured returns the values that are not NaN.
func measured(values []float64) []float64 {
	return slices.DeleteFunc(slices.Clone(values), math.IsNaN)
}

// geometricMean leaves out NaNs, and is NaN if nothing is left.
func geometricMean(values []float64) float64 {
	values = measured(values)
	sum := 0.0
	for _, v := range values {
		sum += math.Log(v)
	}
	return math.Exp(sum / float64(len(values)))
}

// largest leaves out NaNs, and is NaN if nothing is left.
func largest(values []float64) float64 {
	if values = measured(values); len(values) > 0 {
		return slices.Max(values)
	}
	return math.NaN()
}

// least leaves out NaNs, and is NaN if nothing is left.
func least(values []float64) float64 {
	return -largest(collect(values, func(v float64) float64 { return -v }))
}

// median leaves out NaNs, and is NaN if nothing is left.
func median(values []float64) float64 {
	if values = measured(values); len(values) > 0 {
		slices.Sort(values)
		return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
	}
	return math.NaN()
}

func collect[E, F any](items []E, f func(E) F) []F {
	mapped := make([]F, len(items))
	for i, item := range items {
		mapped[i] = f(item)
	}
	return mapped
}

// groups parts items by their keys, in the order of first appearance.
func groups[E any, K comparable](items []E, key func(E) K) [][]E {
	var parts [][]E
	index := map[K]int{}
	for _, item := range items {
		k := key(item)
		if _, seen := index[k]; !seen {
			index[k], parts = len(parts), append(parts, nil)
		}
		parts[index[k]] = append(parts[index[k]], item)
	}
	return parts
}

func keep[E any](items []E, wanted func(E) bool) []E {
	return slices.DeleteFunc(slices.Clone(items), func(item E) bool { return !wanted(item) })
}
