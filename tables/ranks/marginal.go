package ranks

import (
	"math"
	"sort"

	"github.com/sriw-flow/sriw/internal/numeric/scalar"
)

// farthest bounds a score, so that every state has a finite value.
const farthest = 8

// normalQuantile is Φ⁻¹, within ±farthest.
func normalQuantile(p float64) float64 {
	return min(farthest, max(-farthest, math.Sqrt2*math.Erfinv(2*p-1)))
}

// Marginal is the quantile function of one column: straight lines through the knots (P, X), and a tail at each end.
// Neither P nor X ever falls. Two knots with one X are an atom, and two with one P are a gap.
type Marginal struct {
	P []float64 `json:"p"`
	X []float64 `json:"x"`
	// Whole rounds the values to whole numbers.
	Whole bool `json:"whole,omitempty"`
	Below Tail `json:"below,omitzero"`
	Above Tail `json:"above,omitzero"`
}

// Tail continues a quantile function past its last knot. A score that is e/Slope beyond the knot's gives a value that is
// e/(1 + e/Room) beyond it, and so never reaches a bound at the distance Room. Without a bound, Room is 0 and that is e.
type Tail struct {
	Slope float64 `json:"slope"`
	Room  float64 `json:"room,omitempty"`
}

// reach returns how far past the knot the value lies, for a score that lies dz past it.
func (t Tail) reach(dz float64) float64 {
	e := t.Slope * max(dz, 0)
	if t.Room == 0 {
		return e
	}
	return t.Room * min(e/(t.Room+e), 1-1e-9) // Rounding must not reach the bound either.
}

// score undoes reach. It is infinite where the tail never comes.
func (t Tail) score(distance float64) float64 {
	if t.Room == 0 {
		return distance / t.Slope
	}
	return distance / max(0, 1-distance/t.Room) / t.Slope
}

// Value returns the value at a normal score. It is finite, and never falls as the score rises.
func (m *Marginal) Value(z float64) float64 {
	if math.IsNaN(z) {
		return z
	}
	z = min(farthest, max(-farthest, z))
	p, last := scalar.NormalCDF(z), len(m.P)-1
	switch k := sort.SearchFloat64s(m.P, p); {
	case k == 0:
		return m.rounded(m.X[0] - m.Below.reach(normalQuantile(m.P[0])-z))
	case k > last:
		return m.rounded(m.X[last] + m.Above.reach(z-normalQuantile(m.P[last])))
	default:
		share := (p - m.P[k-1]) / (m.P[k] - m.P[k-1])
		return m.rounded(min(m.X[k], m.X[k-1]+share*(m.X[k]-m.X[k-1])))
	}
}

func (m *Marginal) rounded(x float64) float64 {
	if m.Whole {
		return math.Round(x) + 0 // The sum turns −0 into 0.
	}
	return x
}

// below returns the probability of a value under x or, if inclusive, up to x.
func (m *Marginal) below(x float64, inclusive bool) float64 {
	last := len(m.X) - 1
	k := sort.Search(len(m.X), func(k int) bool { return m.X[k] > x || !inclusive && m.X[k] == x })
	switch {
	case k == 0 && x == m.X[0]:
		return m.P[0]
	case k == 0:
		return scalar.NormalCDF(normalQuantile(m.P[0]) - m.Below.score(m.X[0]-x))
	case k > last && x == m.X[last]:
		return m.P[last]
	case k > last:
		return scalar.NormalCDF(normalQuantile(m.P[last]) + m.Above.score(x-m.X[last]))
	}
	return m.P[k-1] + (x-m.X[k-1])/(m.X[k]-m.X[k-1])*(m.P[k]-m.P[k-1])
}

// span returns the range of ranks, from 0 to 1, of the values within some distance of x.
func (m *Marginal) span(x, within float64) (from, to float64) {
	if m.Whole {
		within = max(within, 0.5)
	}
	return m.below(x-within, false), m.below(x+within, true)
}

// Score returns the normal score of a value. For a tie it is that of the middle rank.
func (m *Marginal) Score(x float64) float64 {
	if math.IsNaN(x) {
		return x
	}
	from, to := m.span(x, 0)
	return normalQuantile((from + to) / 2)
}

// Nearest returns the nearest value to x that the column can take.
func (m *Marginal) Nearest(x float64) float64 {
	x = min(m.Value(farthest), max(m.Value(-farthest), x))
	k := sort.SearchFloat64s(m.X, x)
	if k == 0 || k == len(m.X) || m.P[k] > m.P[k-1] {
		return m.rounded(x)
	}
	if x-m.X[k-1] < m.X[k]-x {
		return m.X[k-1]
	}
	return m.X[k]
}

// atoms returns the probability that lies on single values.
func (m *Marginal) atoms() (mass float64) {
	for k := 1; k < len(m.X); k++ {
		if m.X[k] == m.X[k-1] {
			mass += m.P[k] - m.P[k-1]
		}
	}
	return mass
}

// discrete reports whether the column takes the values of its knots alone.
func (m *Marginal) discrete() bool { return m.atoms() > 1-1e-9 }
