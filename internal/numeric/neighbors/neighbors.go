// Package neighbors finds the nearest neighbours of every point of a cloud.
//
// A query at a time through a heap, as in gonum's k-d tree, is slow for a
// thousand neighbours of each of 100,000 points. This
// package visits the points in the tree's order, bounds each one's radius by
// the last one's, and selects among the points in that ball.
package neighbors

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/work/parallel"
)

// Neighbor is a point, by its index, and its squared distance.
type Neighbor struct {
	Index   int
	Squared float64
}

const leafSize = 32

// tree is an implicit k-d tree: a range of order splits at its middle.
type tree struct {
	dim    int
	order  []int
	points []float64 // in that order
	axis   []int     // and cut, of the split at each middle
	cut    []float64
}

func (t *tree) build(x []float32, from, to int) {
	if to-from <= leafSize {
		return
	}
	axis, widest := 0, float32(-1)
	for j := range t.dim {
		low, high := x[t.order[from]*t.dim+j], x[t.order[from]*t.dim+j]
		for _, i := range t.order[from:to] {
			low, high = min(low, x[i*t.dim+j]), max(high, x[i*t.dim+j])
		}
		if high-low > widest {
			axis, widest = j, high-low
		}
	}
	slices.SortFunc(t.order[from:to], func(a, b int) int { return cmp.Compare(x[a*t.dim+axis], x[b*t.dim+axis]) })
	middle := (from + to) / 2
	t.axis[middle], t.cut[middle] = axis, float64(x[t.order[middle]*t.dim+axis])
	t.build(x, from, middle)
	t.build(x, middle, to)
}

func (t *tree) squared(a, b int) (sum float64) {
	for j, x := range t.points[a*t.dim:][:t.dim] {
		gap := x - t.points[b*t.dim+j]
		sum += gap * gap
	}
	return sum
}

// within appends the other points of a range whose squared distance from the query is at most limit.
func (t *tree) within(found []Neighbor, query int, limit float64, from, to int) []Neighbor {
	if to-from <= leafSize {
		for i := from; i < to; i++ {
			if d := t.squared(query, i); d <= limit && i != query {
				found = append(found, Neighbor{t.order[i], d})
			}
		}
		return found
	}
	middle := (from + to) / 2
	gap := t.points[query*t.dim+t.axis[middle]] - t.cut[middle]
	if gap <= 0 || gap*gap <= limit {
		found = t.within(found, query, limit, from, middle)
	}
	if gap >= 0 || gap*gap <= limit {
		found = t.within(found, query, limit, middle, to)
	}
	return found
}

// Each calls visit, from several goroutines, with each row of x and its
// neighbours, itself excluded. ranks rises, and ends below the number of rows.
// For each k in it, near[:k] holds the k nearest, and near[k−1] is the farthest of them.
func Each(ctx context.Context, x []float32, dim int, ranks []int, threads int, visit func(row int, near []Neighbor)) error {
	n := len(x) / dim
	t := &tree{dim: dim, order: make([]int, n), axis: make([]int, n), cut: make([]float64, n)}
	for i := range t.order {
		t.order[i] = i
	}
	t.build(x, 0, n)
	for _, i := range t.order {
		for _, value := range x[i*dim:][:dim] {
			t.points = append(t.points, float64(value))
		}
	}
	const run = 512
	return parallel.For(threads, (n+run-1)/run, func(job int) error {
		var near []Neighbor
		radius := math.Inf(1)
		for i := job * run; i < min(n, (job+1)*run); i++ {
			radius = (radius + math.Sqrt(t.squared(i, max(i-1, 0)))) * (1 + 1e-9) // the triangle inequality
			near = t.within(near[:0], i, radius*radius, 0, n)
			end := len(near)
			for _, k := range slices.Backward(ranks) {
				partition(near[:end], k-1)
				end = k - 1
			}
			last := ranks[len(ranks)-1]
			radius = math.Sqrt(near[last-1].Squared)
			visit(t.order[i], near[:last])
		}
		return ctx.Err()
	})
}

// partition moves the neighbour of the given rank to that position, with none farther before it.
func partition(near []Neighbor, rank int) {
	for len(near) > 1 {
		last := len(near) - 1
		near[last/2], near[last] = near[last], near[last/2]
		pivot, less := near[last].Squared, 0
		for i, candidate := range near[:last] { // Lomuto's scheme, without a branch to mispredict
			near[i], near[less] = near[less], candidate
			step := 0
			if candidate.Squared < pivot {
				step = 1
			}
			if candidate.Squared == pivot {
				step = i & 1 // Ties go to both sides.
			}
			less += step
		}
		near[less], near[last] = near[last], near[less]
		switch {
		case rank < less:
			near = near[:less]
		case rank > less:
			near, rank = near[less+1:], rank-less-1
		default:
			return
		}
	}
}
