package pytorch

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/nets"
)

const (
	timeFirst, timeLast = "first", "last"
	// A reading contends if its start variance is within this factor of the lowest.
	contending = 5
	// Two contenders are close if their scores are within this factor. docs/method/checks.md has the measurements behind both.
	closeScores = 1.3
)

// Reading is one way to take a state dict, with the evidence for it. Lower numbers are better.
type Reading struct {
	Activation string `json:"activation"`
	// Time is "first" or "last".
	Time   string   `json:"time"`
	Layers []string `json:"layers"`
	// Variance and Passed are the result of flow.CheckStart. A variance that is not finite is math.MaxFloat64.
	Variance float64 `json:"variance"`
	Passed   bool    `json:"passed"`
	// Mismatch is how far the field is from the flow of its own samples. It is measured only between contenders.
	Mismatch float64 `json:"mismatch,omitempty"`
}

// score is the geometric mean of the two kinds of evidence.
func (r Reading) score() float64 { return math.Sqrt(r.Variance) * math.Sqrt(r.Mismatch) }

type candidate struct {
	Reading
	order []*layer
}

func (c *candidate) model(path flow.Path) (flow.Model, error) {
	size := nets.PerceptronSize{Widths: []int{c.order[0].in}, Activation: c.Activation}
	for _, l := range c.order {
		size.Widths = append(size.Widths, l.out)
	}
	net, err := nets.NewMLP(nets.MLPSize{PerceptronSize: size, TimeFirst: c.Time == timeFirst}, 0)
	if err != nil {
		return flow.Model{}, err
	}
	parameters := net.Parameters()
	for i, l := range c.order {
		copy(parameters[2*i].Data, l.w)
		clear(parameters[2*i+1].Data)
		copy(parameters[2*i+1].Data, l.b)
	}
	return flow.Model{Field: net, Path: path}, nil
}

// start runs the start check on a path.
func (c *candidate) start(ctx context.Context, path flow.Path) (flow.Start, error) {
	if err := ctx.Err(); err != nil {
		return flow.Start{}, err
	}
	m, err := c.model(path)
	if err != nil {
		return flow.Start{}, err
	}
	return flow.CheckStart(ctx, m.Field, path)
}

// search holds every reading of one network, and those that the options allow.
type search struct {
	Options
	key          string
	all, allowed []*candidate
	// settled is as in arrange, and reorders says that there is more than one order.
	settled, reorders bool
}

func newSearch(key string, orders [][]*layer, settled bool, o Options) *search {
	s := &search{Options: o, key: key, settled: settled, reorders: len(orders) > 1}
	activations := nets.Activations()
	if len(orders[0]) == 1 { // No activation is ever applied.
		activations = []string{cmp.Or(o.Activation, "silu")}
	}
	for _, order := range orders {
		for _, activation := range activations {
			for _, time := range []string{timeLast, timeFirst} {
				s.all = append(s.all, &candidate{Reading{Activation: activation, Time: time, Layers: namesOf(order)}, order})
			}
		}
	}
	s.allowed = matching(s.all, func(c *candidate) bool {
		return c.Activation == cmp.Or(o.Activation, c.Activation) && c.Time == cmp.Or(o.Time, c.Time)
	})
	return s
}

// byDefault returns the reading to take where the evidence is unclear, or nil if the user must choose.
func (s *search) byDefault() *candidate {
	if s.Activation == "" || !s.settled {
		return nil
	}
	return s.allowed[0]
}

func (s *search) checkStarts(ctx context.Context) error {
	for _, c := range s.all {
		start, err := c.start(ctx, s.Path)
		if err != nil {
			return err
		}
		c.Variance, c.Passed = min(start.Variance, math.MaxFloat64), start.Passed()
	}
	return nil
}

// rank sorts some readings, the likeliest first, and counts those in the lead: 1 if the
// first is clearly right, more if others are close to it, and 0 if none passes the start check.
func (s *search) rank(ctx context.Context, readings []*candidate) (ranked []*candidate, leaders int, err error) {
	ranked = slices.Clone(readings)
	slices.SortStableFunc(ranked, func(a, b *candidate) int { return cmp.Compare(a.Variance, b.Variance) })
	if !slices.ContainsFunc(ranked, func(c *candidate) bool { return c.Passed }) {
		return ranked, 0, nil
	}
	contenders := matching(ranked, func(c *candidate) bool { return c.Variance <= contending*ranked[0].Variance })
	if len(contenders) == 1 {
		return ranked, 1, nil
	}
	for _, c := range contenders {
		if err := s.measure(ctx, c); err != nil {
			return nil, 0, err
		}
	}
	slices.SortStableFunc(contenders, func(a, b *candidate) int { return cmp.Compare(a.score(), b.score()) })
	copy(ranked, contenders)
	return ranked, len(matching(contenders, func(c *candidate) bool { return c.score() <= closeScores*ranked[0].score() })), nil
}

// measure finds a reading's mismatch, once.
func (s *search) measure(ctx context.Context, c *candidate) error {
	if c.Mismatch > 0 {
		return nil
	}
	m, err := c.model(s.Path)
	if err != nil {
		return err
	}
	if c.Mismatch, err = mismatch(ctx, m); err != nil {
		return err
	}
	if math.IsNaN(c.Mismatch) || math.IsInf(c.Mismatch, 0) {
		c.Mismatch = math.MaxFloat64
	}
	return nil
}
