package flow

import (
	"cmp"
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// Prediction names what a network returns. The empty name means PredictsVelocity.
type Prediction string

// The predictions.
const (
	PredictsVelocity Prediction = "velocity"
	PredictsData     Prediction = "data"  // E[X₁ | X_t]
	PredictsNoise    Prediction = "noise" // E[X₀ | X_t]
)

// Conventions says how a network from elsewhere differs from a Field. The zero value says that it does not.
type Conventions struct {
	// FlipTime is for a network with noise at time 1. It is given 1 − t, and a velocity is negated.
	FlipTime bool `json:"flip-time,omitempty"`
	// TimeScale multiplies the time that the network is given, but not its velocity. 0, like 1, means none.
	TimeScale float64    `json:"time-scale,omitempty"`
	Predicts  Prediction `json:"predicts,omitempty"`
	// Path turns a prediction of the data or the noise into a velocity.
	Path Path `json:"path,omitempty"`
}

// Check returns an error if a convention is unknown or out of range.
func (c Conventions) Check() error {
	err := choice.Check("prediction", cmp.Or(c.Predicts, PredictsVelocity), PredictsVelocity, PredictsData, PredictsNoise)
	if err != nil {
		return err
	}
	if err := limit.Range("the time scale", cmp.Or(c.TimeScale, 1), 1e-6, 1e6); err != nil {
		return err
	}
	return c.Path.Check()
}

// Canonical returns c with every default as a zero value, so that conventions that mean the same are equal.
func (c Conventions) Canonical() Conventions {
	if c.TimeScale == 1 {
		c.TimeScale = 0
	}
	if c.Predicts == PredictsVelocity {
		c.Predicts = ""
	}
	if c.Path == Rectified {
		c.Path = ""
	}
	return c
}

// flags lists the command's flags that turn the conventions from into c.
func (c Conventions) flags(from Conventions) (all []string) {
	c, from = c.Canonical(), from.Canonical()
	if c.FlipTime && !from.FlipTime {
		all = append(all, "--flip-time")
	}
	if !c.FlipTime && from.FlipTime {
		all = append(all, "--flip-time=false")
	}
	if c.TimeScale != from.TimeScale {
		all = append(all, fmt.Sprint("--time-scale ", cmp.Or(c.TimeScale, 1)))
	}
	if c.Predicts != from.Predicts {
		all = append(all, "--predicts "+string(cmp.Or(c.Predicts, PredictsVelocity)))
	}
	if c.Path != from.Path {
		all = append(all, "--path "+string(cmp.Or(c.Path, Rectified)))
	}
	return all
}

// Field returns the velocity of a network that follows c. It is Differentiable if the network is.
// The map is affine in the network's output, so guidance may come before it or after.
func (c Conventions) Field(network Field) Field {
	c = c.Canonical()
	if c == (Conventions{Path: c.Path}) {
		return network
	}
	d, ok := network.(Differentiable)
	if !ok {
		return converted{network, c}
	}
	return FromGraph(d.Dim(), func(x, t *graph.Node) *graph.Node {
		out := d.Graph(x, t.Tabulate(func(t float64) float64 { return c.clock(c.asked(t)) }))
		b := t.Tabulate(func(t float64) float64 { _, b := c.velocity(t); return b })
		v := out.Mul(RowTimes(x, b))
		if c.Predicts == "" {
			return v
		}
		a := t.Tabulate(func(t float64) float64 { a, _ := c.velocity(t); return a })
		return v.Add(x.Mul(RowTimes(x, a)))
	})
}

type converted struct {
	Field
	c Conventions
}

func (f converted) Velocity(ctx context.Context, dst, x, t []float32) error {
	times := make([]float32, len(t))
	for row := range t {
		times[row] = float32(f.c.clock(f.c.asked(float64(t[row]))))
	}
	if err := f.Field.Velocity(ctx, dst, x, times); err != nil {
		return err
	}
	dim := f.Dim()
	for row := range t {
		a, b := f.c.velocity(float64(t[row]))
		for i := row * dim; i < (row+1)*dim; i++ {
			dst[i] = float32(a*float64(x[i]) + b*float64(dst[i]))
		}
	}
	return nil
}

// clock returns the network's own time for t.
func (c Conventions) clock(t float64) float64 {
	if c.FlipTime {
		t = 1 - t
	}
	return t * cmp.Or(c.TimeScale, 1)
}

const (
	// margin is how far from a singular end the network is asked. Its error is multiplied by about
	// 1/margin there, so this is the default step: the end then does no more harm than its neighbour.
	margin = 0.01
	// lastTime is the time beyond which float32 cannot resolve x̂₁ − x.
	lastTime = 1 - 1e-5
)

// asked returns the time at which the network is asked for the velocity at t. c is canonical.
func (c Conventions) asked(t float64) float64 {
	switch {
	case c.Predicts != "" && t > lastTime:
		return 1 - margin
	case c.Predicts == PredictsNoise && c.Path.At(0).Alpha == 0: // At α = 0 the noise is x itself, and says nothing of the data.
		return max(t, margin)
	}
	return t
}

// velocity returns a and b such that v(x, t) = a·x + b·output. c is canonical.
func (c Conventions) velocity(t float64) (a, b float64) {
	if c.Predicts == "" && c.FlipTime {
		return 0, -1
	}
	if c.Predicts == "" {
		return 0, 1
	}
	// x̂₁ = endX·x + endOut·output, from x = α·x̂₁ + σ·x̂₀.
	q := c.Path.At(c.asked(t))
	endX, endOut := 0.0, 1.0
	if c.Predicts == PredictsNoise {
		endX, endOut = 1/q.Alpha, -q.Sigma/q.Alpha
	}
	if t > lastTime {
		// v(x, 1) = α′·x − σσ′·score, with score = (α·x̂₁ − x)/σ². Only the vp path has σσ′ ≠ 0 there.
		p := c.Path.At(1)
		k := -p.SigmaDSigma / (q.Sigma * q.Sigma)
		return p.DAlpha + k*(q.Alpha*endX-1), k * q.Alpha * endOut
	}
	// v = (σ′/σ)·x + (α′ − α·σ′/σ)·x̂₁
	p := c.Path.At(t)
	rate := p.SigmaDSigma / (p.Sigma * p.Sigma)
	k := p.DAlpha - p.Alpha*rate
	return rate + k*endX, k * endOut
}
