package graph_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	. "github.com/sriw-flow/sriw/graph"
)

func TestTransposeMovesEachElement(t *testing.T) {
	trials(t, 60, func(t *testing.T, rng *rand.Rand) {
		rank := 1 + rng.IntN(5)
		x, perm := random(rng, lengths(rng, rank, []int{9, 30, 14, 6, 4}[rank-1])...), rng.Perm(rank)
		shape := make([]int, rank)
		for i, axis := range perm {
			shape[i] = x.shape[axis]
		}
		agree(t, tabulated(shape, func(index []int) float64 {
			from := make([]int, rank)
			for i, axis := range perm {
				from[axis] = index[i]
			}
			return x.at(from...)
		}), func(n []*Node) *Node { return n[0].Transpose(perm...) }, x)
	})
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func TestBroadcastingAgreesWithIndexing(t *testing.T) {
	trials(t, 60, func(t *testing.T, rng *rand.Rand) {
		shape := append(lengths(rng, 3, 3), []int{1, 5, 16, 91}[rng.IntN(4)])
		x := []array{random(rng, shape...), random(rng, thinned(rng, shape)[rng.IntN(3):]...), random(rng, thinned(rng, shape)...)}
		rng.Shuffle(2, func(i, j int) { x[i], x[j] = x[j], x[i] })
		check := func(f func(a, b, c *Node) *Node, want func(a, b, c float64) float64) {
			t.Helper()
			agree(t, tabulated(shape, func(i []int) float64 { return want(x[0].at(i...), x[1].at(i...), x[2].at(i...)) }),
				func(n []*Node) *Node { return f(n[0], n[1], n[2]) }, x...)
		}
		check((*Node).MulAdd, func(a, b, c float64) float64 { return a*b + c })
		check(func(a, b, c *Node) *Node { return a.Sub(b).Mul(c).Add(a.Div(b.Exp())) },
			func(a, b, c float64) float64 { return (a-b)*c + a/math.Exp(b) })
		check(func(a, b, c *Node) *Node { return Where(a.Greater(b), a.Minimum(c), b.Maximum(c)) },
			func(a, b, c float64) float64 { return truth(a > b)*min(a, c) + truth(a <= b)*max(b, c) })
	})
}

func TestMatMulFollowsNumPy(t *testing.T) {
	trials(t, 40, func(t *testing.T, rng *rand.Rand) {
		batch, d := lengths(rng, 2, 3), lengths(rng, 3, 20)
		a := random(rng, append(slices.Clone(batch), d[0], d[1])...)
		b := random(rng, append(thinned(rng, batch)[rng.IntN(3):], d[2], d[1])...)
		bias := random(rng, d[2])
		want := tabulated(append(slices.Clone(batch), d[0], d[2]), func(i []int) float64 {
			total := bias.at(i...)
			for p := range d[1] {
				total += a.at(with(i, 3, p)...) * b.at(i[0], i[1], i[3], p)
			}
			return total
		})
		agree(t, want, func(n []*Node) *Node { return n[0].Linear(n[1].Transpose(), n[2]) }, a, b, bias)
		agree(t, want, func(n []*Node) *Node { return n[1].MatMul(n[0].Transpose()).Transpose().Add(n[2]) }, a, b, bias)
		agree(t, want, func(n []*Node) *Node { // The transpose has another reader, so it is made.
			w := n[1].Transpose()
			return n[0].Linear(w, n[2]).Add(n[0].MatMul(w.Scale(0)))
		}, a, b, bias)
	})
	v, m := array{[]int{2}, []float64{1, 2}}, array{[]int{2, 2, 2}, []float64{1, 2, 3, 4, 5, 6, 7, 8}}
	product := func(n []*Node) *Node { return n[0].MatMul(n[1]) }
	agree(t, array{[]int{2, 2}, []float64{7, 10, 19, 22}}, product, v, m)
	agree(t, array{[]int{2, 2}, []float64{5, 11, 17, 23}}, product, m, v)
	agree(t, array{[]int{1}, []float64{5}}, product, v, v)
}

func exps(x []float64) []float64 {
	out := make([]float64, len(x))
	for i := range x {
		out[i] = math.Exp(x[i])
	}
	return out
}

func TestOpsAlongAnAxis(t *testing.T) {
	trials(t, 24, func(t *testing.T, rng *rand.Rand) {
		shape, axis := with(lengths(rng, 3, 4), rng.IntN(3), 1+rng.IntN(90)), rng.IntN(3)
		x := random(rng, shape...)
		check := func(length int, f func(n *Node) *Node, want func(line []float64, i int) float64) {
			t.Helper()
			agree(t, tabulated(with(shape, axis, length), func(i []int) float64 {
				line := make([]float64, shape[axis])
				for j := range line {
					line[j] = x.at(with(i, axis, j)...)
				}
				return want(line, i[axis])
			}), func(n []*Node) *Node { return f(n[0]) }, x)
		}
		all, last := shape[axis], shape[axis]-1
		check(all, func(n *Node) *Node { return n.SoftmaxAlong(axis) },
			func(l []float64, i int) float64 { return math.Exp(l[i]) / sum(exps(l)) })
		check(all, func(n *Node) *Node { return n.LogSoftmax(axis) },
			func(l []float64, i int) float64 { return l[i] - math.Log(sum(exps(l))) })
		check(all, func(n *Node) *Node { return n.CumSum(axis) }, func(l []float64, i int) float64 { return sum(l[:i+1]) })
		check(1, func(n *Node) *Node { return n.Max(axis).Reshape(with(shape, axis, 1)...) },
			func(l []float64, _ int) float64 { return slices.Max(l) })
		taken := []int{last, 0, last / 2, last}
		check(4, func(n *Node) *Node { return n.Take(axis, taken) }, func(l []float64, i int) float64 { return l[taken[i]] })
		check(2, func(n *Node) *Node { return n.Interpolate(axis, [][]int{nil, {0, last}}, [][]float64{nil, {2, -3}}) },
			func(l []float64, i int) float64 { return float64(i) * (2*l[0] - 3*l[last]) })
	})
}

func TestNormsAndLongSoftmax(t *testing.T) {
	trials(t, 1, func(t *testing.T, rng *rand.Rand) {
		for _, shape := range [][]int{{3, 1, 1}, {700, 1, 7}, {70, 5, 13}, {9, 8, 65}, {2, 3, 1500}} {
			x := random(rng, shape...)
			layer, rms, softmax := array{shape: shape}, array{shape: shape}, array{shape: []int{shape[0], shape[1] * shape[2]}}
			for row := range slices.Chunk(x.data, shape[1]*shape[2]) {
				n, mean, square, total := float64(len(row)), sum(row)/float64(len(row)), 0.0, sum(exps(row))
				for _, v := range row {
					square += v * v / n
				}
				for _, v := range row {
					layer.data = append(layer.data, (v-mean)/math.Sqrt(square-mean*mean+0.01))
					rms.data = append(rms.data, v/math.Sqrt(square+0.01))
					softmax.data = append(softmax.data, n*math.Exp(v)/total)
				}
			}
			agree(t, layer, func(n []*Node) *Node { return n[0].Affine(1, 30).Normalize(1, 0.01) }, x)
			agree(t, layer, func(n []*Node) *Node { return n[0].Scale(1e25).Normalize(-2, 0.01e50) }, x)
			agree(t, rms, func(n []*Node) *Node { return n[0].RMSNormalize(1, 0.01) }, x)
			agree(t, softmax, func(n []*Node) *Node { return n[0].Reshape(shape[0], -1).Softmax().Scale(float64(softmax.shape[1])) }, x)
		}
	})
}

func TestAttentionAgreesWithItsFormula(t *testing.T) {
	trials(t, 12, func(t *testing.T, rng *rand.Rand) {
		queries, keys, depth, width := 1+rng.IntN(90), 1+rng.IntN(20), 1+rng.IntN(10), 1+rng.IntN(10)
		q, k, v := random(rng, 2, 2, queries, depth), random(rng, 2, 1+rng.IntN(2), keys, depth), random(rng, 2, keys, width)
		mask := tabulated(thinned(rng, []int{2, 2, queries, keys}), func([]int) float64 { return math.Log(float64(rng.IntN(4))) })
		agree(t, tabulated([]int{2, 2, queries, width}, func(i []int) float64 {
			var mixed, total float64
			for key := range keys {
				score := mask.at(with(i, 3, key)...)
				for p := range depth {
					score += 0.4 * q.at(with(i, 3, p)...) * k.at(i[0], i[1], key, p)
				}
				mixed, total = mixed+math.Exp(score)*v.at(with(i, 2, key)...), total+math.Exp(score)
			}
			return mixed / max(total, math.SmallestNonzeroFloat64)
		}), func(n []*Node) *Node { return Attention(n[0], n[1], n[2], n[3], 0.4) }, q, k, v, mask)
	})
}

func TestLookupGivesRows(t *testing.T) {
	table, classes := array{[]int{3, 2}, []float64{1, 2, 3, 4, 5, 6}}, array{[]int{1, 3}, []float64{2, 0, 2}}
	agree(t, array{[]int{1, 3, 2}, []float64{5, 6, 1, 2, 5, 6}}, func(n []*Node) *Node { return n[0].Lookup(n[1]) }, table, classes)
}
