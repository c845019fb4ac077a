package joint

import (
	"cmp"
	"math"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// Settings holds all that shapes the distribution of a sampler's output, given
// its model. A residual is valid only for the settings that it was trained
// with. Start from Defaults. A field's tags are its whole declaration: the
// command's flag, With and Differences all follow from them.
type Settings struct {
	// N is the number of samples in a set.
	N int `json:"n" help:"samples in a set"`
	// Steps is the number of equal steps from noise to data.
	Steps int `json:"steps" help:"steps from noise to data" traits:"solver"`
	// Objective names the diversity h: one of ObjectiveNames, or any label for
	// a Sampler's own Diversity.
	Objective string `json:"objective" help:"none, log-barrier, reciprocal, pg, dpp, harmonic-dpp, diverseflow, chebyshev or power"`
	// SR is the score regularization.
	SR SR `json:"sr" help:"score regularization: off, soft or hard" traits:"push"`
	// Lambda is the strength λ of the push. At 0 the samples do not interact.
	Lambda float64 `json:"lambda" help:"strength of the push"`
	// Schedule is the push's factor β(t).
	Schedule Schedule `json:"schedule" help:"how the push fades: sqrt, linear, cosine or sigmoid" traits:"push"`
	// Order is R of the objectives chebyshev (default 1) and power (default 4).
	Order int `json:"order" help:"order of the objectives chebyshev and power" default:"1 and 4" traits:"push positive"`
	// QualityRadius is ρ² of the objective diverseflow. A negative value, the
	// default, means the 95% quantile of χ² in the model's dimension.
	QualityRadius float64 `json:"quality-radius" help:"ρ² of the objective diverseflow" default:"the 95% χ² quantile" traits:"push"`
	// QualityFloor is the least quality q of the objective diverseflow.
	QualityFloor float64 `json:"quality-floor" help:"least quality of the objective diverseflow" traits:"push"`
	// Features names the feature map φ: identity, standardized, spatial-mean or masked-mean,
	// with a pool also classes, or any label for a Sampler's own FeatureMap.
	Features string `json:"features" help:"where diversity is measured: identity, standardized, spatial-mean, masked-mean or classes"`
	// Coupling makes the noise of a set's samples dependent.
	Coupling flow.Coupling `json:"coupling" help:"noise of a set: independent, antithetic, latin, lattice, sobol, simplex or orthogonal"`
	// Solver integrates the samples and their weights.
	Solver flow.Solver `json:"solver" help:"euler, adams, midpoint, heun or rk4" traits:"solver"`
	// Shift warps the time grid as flow.Grid.Shifted does. 1 leaves it alone.
	Shift float64 `json:"shift" help:"warp the time grid; above 1 puts more steps near the noise" traits:"solver"`
	// Grid, if set, takes the place of Steps.
	Grid flow.Grid `json:"grid" help:"the <TIMES> of the steps, such as 0,0.5,0.8,1, in place of --steps" traits:"solver"`

	// Pool, if not 0, is the number of candidates from which a set is selected,
	// with exact weights. WithPool sets it, and turns the push off.
	Pool int `json:"pool,omitempty" help:"preview <M> candidates, and finish a varied n of them" default:"none" group:"pool" traits:"positive"`
	// PreviewSteps is the number of steps of a candidate's preview. The default, at 0,
	// is a quarter of the evaluations that finish a sample, but from 4 to 10.
	PreviewSteps int `json:"preview-steps,omitempty" help:"steps of a preview" default:"steps/4, from 4 to 10" group:"pool" traits:"positive"`
	// Spread runs from 0, for the least error, to 1, where a pool's outliers are chosen more often.
	Spread float64 `json:"spread,omitempty" help:"0 for the least error, up to 1 for more outliers" group:"pool"`
}

// Defaults returns the settings of the command: 10 samples, 100 Euler steps,
// the log-barrier objective on the states themselves, hard SR, λ = 1 and β = √(1 − t).
func Defaults() Settings {
	return Settings{
		N: 10, Steps: 100, Objective: "log-barrier", SR: Hard, Lambda: 1, Schedule: Sqrt,
		QualityRadius: -1, QualityFloor: 0.01, Features: "identity", Coupling: flow.Independent, Solver: flow.Euler, Shift: 1,
	}
}

// Repels reports whether samples push each other. If not, each follows the
// model's own flow and needs no learned weight.
func (s Settings) Repels() bool { return s.Objective != "none" && s.Lambda != 0 && s.N > 1 }

// Times returns the time grid.
func (s Settings) Times() flow.Grid {
	grid := s.Grid
	if grid == nil {
		grid = flow.Uniform(s.Steps)
	}
	if s.Shift != 1 {
		grid = grid.Shifted(s.Shift)
	}
	return grid
}

// WithoutPush returns the settings under which each sample follows the model's own flow, as the exact methods need.
func (s Settings) WithoutPush() Settings {
	s.Objective, s.Features = "none", "identity"
	return s
}

// Generator returns the model's own generator, or else the one that integrates its velocity by these settings, with no push.
func (s Settings) Generator(m flow.Model) flow.Generator {
	if m.Generator != nil {
		return *m.Generator
	}
	g := flow.Integrate(m.Field, s.Solver, s.Times())
	g.NoiseShape = m.Shape
	return g
}

// check covers all but the names of the objective and the features.
func (s Settings) check() error {
	steps := limit.Range("the number of steps", s.Steps, 1, limit.Steps)
	if s.Grid != nil {
		steps = s.Grid.Check()
	}
	// These checks are independent and change nothing, so the first failure is simply the one to report.
	err := cmp.Or(
		limit.Range("n", s.N, 1, limit.N),
		steps,
		choice.Check("sr", s.SR, Off, Soft, Hard),
		choice.Check("schedule", s.Schedule, Sqrt, Linear, Cosine, Sigmoid),
		limit.Range("lambda", s.Lambda, 0, 1000),
		limit.Range("the order", s.Order, 0, limit.Order),
		limit.Range("the quality radius", max(s.QualityRadius, 0), 0, 1e30),
		limit.Range("the quality floor", s.QualityFloor, 0, 1),
		s.Coupling.Check(),
		s.Solver.Check(),
		limit.Range("the shift", s.Shift, 0.001, 1000),
	)
	if err != nil {
		return err
	}
	return s.Times().Check()
}

// SR names a score regularization: what becomes of the part of a push that
// points against the score, and so off the data manifold.
type SR string

// The regularizations scale that part by α.
const (
	Off  SR = "off"  // α = 1
	Soft SR = "soft" // α = 1 − t
	Hard SR = "hard" // α = 0
)

func (sr SR) alpha(t float64) float64 {
	switch sr {
	case Soft:
		return 1 - t
	case Hard:
		return 0
	}
	return 1
}

// Schedule names the factor β(t) that fades the push as samples near the data.
type Schedule string

// The schedules.
const (
	Sqrt    Schedule = "sqrt"    // √(1 − t)
	Linear  Schedule = "linear"  // 1 − t
	Cosine  Schedule = "cosine"  // cos(πt/2)
	Sigmoid Schedule = "sigmoid" // 1/(1 + e^{10·(t − ½)})
)

func (s Schedule) beta(t float64) float64 {
	switch s {
	case Linear:
		return 1 - t
	case Cosine:
		return math.Cos(math.Pi / 2 * t)
	case Sigmoid:
		return 1 / (1 + math.Exp(10*(t-0.5)))
	}
	return math.Sqrt(1 - t)
}
