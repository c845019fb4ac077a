package ranks

import (
	"math/rand/v2"
	"slices"
	"sort"

	"github.com/sriw-flow/sriw/internal/numeric/scalar"
)

// Warp corrects the scores that a flow gives for one column. It runs straight between the knots (From, To), which both
// rise, and with slope 1 beyond them. Without knots it changes nothing.
type Warp struct {
	From []float64 `json:"from,omitempty"`
	To   []float64 `json:"to,omitempty"`
}

func (w Warp) apply(z float64) float64 {
	if len(w.From) == 0 {
		return z
	}
	k := sort.SearchFloat64s(w.From, z)
	if k == 0 || k == len(w.From) {
		k = max(0, k-1)
		return z + w.To[k] - w.From[k]
	}
	return w.To[k-1] + (z-w.From[k-1])/(w.From[k]-w.From[k-1])*(w.To[k]-w.To[k-1])
}

func (w Warp) undo(z float64) float64 { return Warp{w.To, w.From}.apply(z) }

func (w Warp) valid() bool {
	for _, knots := range [][]float64{w.From, w.To} {
		if !moderate(knots...) || !slices.IsSorted(knots) || len(slices.Compact(slices.Clone(knots))) != len(w.From) {
			return false
		}
	}
	return len(w.From) == len(w.To)
}

// Calibrate sets the warps, so that each column's scores in some samples of the flow get the quantiles that they have in
// the table. That takes out what the network and the solver shrink or shift. It then gives the chosen columns their
// shares. The flow must have no given columns.
func (r *Rows) Calibrate(samples []float32, rng *rand.Rand) {
	d, count := len(r.Columns), len(r.cells[0].from)
	r.Warps = make([]Warp, d)
	for j := range r.Columns {
		own := r.cells[j]
		if i := slices.IndexFunc(r.Links, func(l Link) bool { return l.Column == j }); i >= 0 {
			own = r.cells[d+i]
		}
		var drawn, wanted []float64
		for state := range slices.Chunk(samples, d) {
			drawn = append(drawn, r.score(state, j))
		}
		draws := count * max(1, 20000/count)
		for i := range draws {
			if r.plan != nil && r.plan.chosen[j] {
				wanted = append(wanted, normalQuantile((float64(i)+0.5)/float64(draws)))
			} else {
				wanted = append(wanted, float64(own.draw(rng, i%count, rng.IntN(r.imputations))))
			}
		}
		if w := (Warp{quantiles(drawn), quantiles(wanted)}); w.valid() {
			r.Warps[j] = w
		}
	}
	if r.Chooser != nil {
		var scores [][]float64
		for state := range slices.Chunk(samples, d) {
			scores = append(scores, r.scores(make([]float64, d), state))
		}
		r.matchShares(scores, rng)
	}
}

// quantiles sorts some scores, and returns those that would be −2, −1.5, …, 2 if they were normal.
func quantiles(scores []float64) (knots []float64) {
	slices.Sort(scores)
	for z := -2.0; z <= 2; z += 0.5 {
		knots = append(knots, scores[int(scalar.NormalCDF(z)*float64(len(scores)))])
	}
	return knots
}
