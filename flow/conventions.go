package flow

import (
	"cmp"
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// Prediction names what a network returns. The empty name means PredictsVelocity,
// but PredictsData on the path EDM, and PredictsNoise on those of DDPM.
type Prediction string

// The predictions.
const (
	PredictsVelocity Prediction = "velocity"
	PredictsData     Prediction = "data"         // E[X₁ | X_t]
	PredictsNoise    Prediction = "noise"        // E[X₀ | X_t]
	PredictsScore    Prediction = "score"        // ∇ log p_t(X_t)
	PredictsV        Prediction = "v-prediction" // E[α·X₀ − σ·X₁ | X_t] (Salimans and Ho, arXiv 2202.00512)
)

// Conventions says how a network from elsewhere differs from a Field. The zero value says that it does not.
type Conventions struct {
	// FlipTime is for a network with noise at time 1. It is given 1 − t, and a velocity is negated.
	FlipTime bool `json:"flip-time,omitempty"`
	// TimeScale multiplies the time that the network is given, but not its velocity. 0, like 1, means none.
	TimeScale float64    `json:"time-scale,omitempty"`
	Predicts  Prediction `json:"predicts,omitempty"`
	// Path turns a prediction into a velocity. It may be a table, such as EDM or one from ParsePath.
	Path Path `json:"path,omitempty"`
	// SourceScale is the standard deviation of the source of a network on the rectified path. 0, like 1, means N(0, I).
	SourceScale float64 `json:"source-scale,omitempty"`
}

// Check returns an error if a convention is unknown or out of range.
func (c Conventions) Check() error {
	err := choice.Check("prediction", cmp.Or(c.Predicts, PredictsVelocity),
		PredictsVelocity, PredictsData, PredictsNoise, PredictsScore, PredictsV)
	if err != nil {
		return err
	}
	if err := limit.Range("the time scale", cmp.Or(c.TimeScale, 1), 1e-6, 1e6); err != nil {
		return err
	}
	if c.Rectifies() {
		return c.Canonical().checkTable()
	}
	return choice.Check("path", cmp.Or(c.Path, Rectified), Rectified, Cosine, VariancePreserving, EDM, DDPMLinear, DDPMScaledLinear, DDPMCosine)
}

// Canonical returns c with every default as a zero value, so that conventions that mean the same are equal.
// On a table, the prediction is always spelled out.
func (c Conventions) Canonical() Conventions {
	if c.TimeScale == 1 {
		c.TimeScale = 0
	}
	if c.SourceScale == 1 {
		c.SourceScale = 0
	}
	switch {
	case c.Path == EDM:
		c.Predicts = cmp.Or(c.Predicts, PredictsData)
	case c.Path.Tabled() && !c.Path.spelled():
		c.Predicts = cmp.Or(c.Predicts, PredictsNoise)
	case c.Predicts == PredictsVelocity && !c.Path.Tabled():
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
		all = append(all, "--path "+cmp.Or(c.Path, Rectified).brief())
	}
	if c.SourceScale != from.SourceScale {
		all = append(all, fmt.Sprint("--source-scale ", cmp.Or(c.SourceScale, 1)))
	}
	return all
}

// conversion gives the velocity at some time as a·x + b·network(in·x, time).
type conversion struct{ time, in, a, b float64 }

// converter returns the conversion for each time. c is canonical.
func (c Conventions) converter() func(t float64) conversion {
	if c.Rectifies() {
		return c.rectifier()
	}
	return func(t float64) conversion {
		a, b := c.velocity(t)
		return conversion{c.clock(c.asked(t)), 1, a, b}
	}
}

// NetworkTime returns the time that Field gives the network for the velocity at t.
func (c Conventions) NetworkTime(t float64) float64 { return c.Canonical().converter()(t).time }

// Field returns the velocity of a network that follows c, on the rectified path if c.Rectifies and otherwise on c.Path.
// It is Differentiable if the network is. The map is affine in the network's output, so guidance may come before it or after.
func (c Conventions) Field(network Field) Field {
	c = c.Canonical()
	rescales, at := c.Rectifies(), c.converter()
	if c == (Conventions{Path: c.Path}) && !rescales {
		return network
	}
	d, ok := network.(Differentiable)
	if !ok {
		return converted{network, at, rescales}
	}
	return FromGraph(d.Dim(), func(x, t *graph.Node) *graph.Node {
		in := x
		if rescales {
			in = x.Mul(RowTimes(x, t.Tabulate(func(t float64) float64 { return at(t).in })))
		}
		out := d.Graph(in, t.Tabulate(func(t float64) float64 { return at(t).time }))
		v := out.Mul(RowTimes(x, t.Tabulate(func(t float64) float64 { return at(t).b })))
		if c.Predicts == "" && !rescales {
			return v
		}
		return v.Add(x.Mul(RowTimes(x, t.Tabulate(func(t float64) float64 { return at(t).a }))))
	})
}

type converted struct {
	Field
	at       func(t float64) conversion
	rescales bool
}

// ask returns the states and times that the network is given, and each row's conversion.
func (f converted) ask(x, t []float32) (in, times []float32, rows []conversion) {
	times, rows = make([]float32, len(t)), make([]conversion, len(t))
	for row := range t {
		rows[row] = f.at(float64(t[row]))
		times[row] = float32(rows[row].time)
	}
	dim, in := f.Dim(), x
	if f.rescales {
		in = make([]float32, len(x))
		for i := range x {
			in[i] = float32(rows[i/dim].in * float64(x[i]))
		}
	}
	return in, times, rows
}

func (f converted) Pullback() Pullback {
	pull, dim := PullbackOf(f.Field), f.Dim()
	if pull == nil {
		return nil
	}
	return func(ctx context.Context, dx, dv, x, t []float32) error {
		in, times, rows := f.ask(x, t)
		if err := pull(ctx, dx, dv, in, times); err != nil {
			return err
		}
		for i := range dx {
			c := rows[i/dim]
			dx[i] = float32(c.a*float64(dv[i]) + c.b*c.in*float64(dx[i]))
		}
		return nil
	}
}

func (f converted) Velocity(ctx context.Context, dst, x, t []float32) error {
	dim := f.Dim()
	in, times, rows := f.ask(x, t)
	if err := f.Field.Velocity(ctx, dst, in, times); err != nil {
		return err
	}
	for row, c := range rows {
		for i := row * dim; i < (row+1)*dim; i++ {
			dst[i] = float32(c.a*float64(x[i]) + c.b*float64(dst[i]))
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
	case (c.Predicts == PredictsNoise || c.Predicts == PredictsScore) && c.Path.At(0).Alpha == 0: // At α = 0 the noise is x itself, and says nothing of the data.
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
	endX, endOut := c.Predicts.data(row{alpha: q.Alpha, sigma: q.Sigma}, row{})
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
