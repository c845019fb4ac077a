package flow

import (
	"cmp"
	"math"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// Rectifies reports whether Field presents the network as a flow from N(0, I) on the rectified path, whatever its own
// path. It does so for a table and for a source with a scale. The state is then rescaled on its way to the network.
func (c Conventions) Rectifies() bool { return c.Path.Tabled() || cmp.Or(c.SourceScale, 1) != 1 }

// checkTable checks canonical conventions that rectify.
func (c Conventions) checkTable() error {
	switch {
	case c.SourceScale != 0 && c.Path != "":
		return fault.Input("--source-scale applies only to the rectified path: for another, give the scale as σ in a table, with --path FILE")
	case c.SourceScale != 0:
		return limit.Range("the source's scale", c.SourceScale, 1e-3, 1e3)
	case c.FlipTime:
		return fault.Input("the path's table already says which way the network's time runs: leave out --flip-time, or give --flip-time=false")
	case !c.Path.spelled() && c.TimeScale > 1:
		return fault.Input("the path %s already gives the network its own times: leave out --time-scale, or give --time-scale 1", c.Path)
	case !c.Path.spelled() && c.Predicts == PredictsVelocity:
		return fault.Input("a network on the path %s predicts no velocity: give --predicts data, or noise, score or v-prediction", c.Path)
	case c.Predicts == "":
		return fault.Input("a path's table does not say what the network returns: " +
			"give --predicts noise, or data, score, v-prediction or velocity")
	}
	_, err := c.table()
	return err
}

func (c Conventions) table() (table, error) {
	switch {
	case c.Path.spelled():
		return parseTable(string(c.Path))
	case c.Path.Tabled():
		return namedTables()[c.Path], nil
	case c.FlipTime:
		return table{{1, 0, c.SourceScale}, {0, 1, 0}}, nil
	}
	return table{{0, 0, c.SourceScale}, {1, 1, 0}}, nil
}

// Shift returns the shift of the time grid that suits the network, or 0 for none. Data far from unit scale take shape
// near one end of the rectified path, and a network's path shows their scale.
func (c Conventions) Shift() float64 {
	rows, err := c.table()
	if !c.Rectifies() || err != nil {
		return 0
	}
	first, last := rows[0], rows[len(rows)-1]
	scale := first.sigma / last.alpha // Equal steps in the time of a straight path from this source.
	if first.alpha > last.alpha/2 {   // The noise does not replace the data but drowns them, as EDM's does with σ = 80.
		scale = max(1, scale/80)
	}
	if math.Abs(scale-1) < 0.1 {
		return 0
	}
	return min(max(scale, 1e-3), 1e3)
}

// rectifier converts a network on a table. The rectified state y = t·data + (1 − t)·noise is a multiple of
// the network's own at the time when α/(α + σ) = t, so the two have the same samples.
func (c Conventions) rectifier() func(t float64) conversion {
	rows, err := c.table()
	if err != nil { // Check reports it.
		return func(float64) conversion { return conversion{a: math.NaN()} }
	}
	whole, earliest := rows.whole(), 0.0
	if c.Predicts == PredictsNoise || c.Predicts == PredictsScore {
		earliest = rows.reaches(margin * rows[len(rows)-1].alpha)
	}
	return func(t float64) conversion {
		p, slope := rows.at(min(max(t, earliest), lastTime), whole)
		// Where the table has no row for t itself, the state still keeps the size that the network knows.
		in := math.Hypot(p.alpha, p.sigma) / math.Hypot(t, 1-t)
		out := conversion{time: p.time * cmp.Or(c.TimeScale, 1), in: in}
		dataX, dataOut := c.Predicts.data(p, slope)
		if t < 0.5 { // Near the noise the predicted data change slowly, and v = (data − y)/(1 − t).
			out.a, out.b = (dataX*in-1)/(1-t), dataOut/(1-t)
			return out
		}
		// Near the data the score does, so the predicted noise shrinks with σ/α, and v = (y − noise)/t.
		k := (1 - t) / t * p.alpha / (p.sigma * p.sigma)
		out.a, out.b = (1-k*(1-p.alpha*dataX)*in)/t, k*p.alpha*dataOut/t
		return out
	}
}

// reaches returns the rectified time at which α first reaches a value.
func (rows table) reaches(alpha float64) float64 {
	i := 0
	for rows[i].alpha < alpha {
		i++
	}
	if i == 0 {
		return 0
	}
	from, to := rows[i-1], rows[i]
	return alpha / (alpha + from.sigma + (to.sigma-from.sigma)*(alpha-from.alpha)/(to.alpha-from.alpha))
}

// data returns a and b such that E[data | x] = a·x + b·output, at a point of a path. Only a velocity needs the slope.
func (p Prediction) data(at, slope row) (a, b float64) {
	// Every prediction is a mix u·data + w·noise, and x = α·data + σ·noise.
	u, w := slope.alpha, slope.sigma
	switch p {
	case PredictsData:
		return 0, 1
	case PredictsNoise:
		return 1 / at.alpha, -at.sigma / at.alpha
	case PredictsScore:
		u, w = 0, -1/at.sigma
	case PredictsV:
		u, w = -at.sigma, at.alpha
	}
	determinant := at.alpha*w - at.sigma*u
	return w / determinant, -at.sigma / determinant
}
