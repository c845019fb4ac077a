package answer

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/functions"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/rare"
)

// scorer gives each sample its values: those of each f, and then the event's margin if there is one.
type scorer struct {
	dim   int
	names []string
	// under holds the functions under each condition, or just once if those do not depend on it.
	under [][]expression.Batch
	// widths holds the values that each function gives a sample. It is nil until the first are scored.
	widths []int
	// event says that the last function is a margin. target is nil if that only tells true from false.
	event  bool
	target *rare.Target
	// present holds the condition under which each f has its numbers, or "" if it always has.
	// gaps marks those that were missing at a finished sample, outside the event.
	present []string
	gaps    []bool
	asked   Question
}

func newScorer(m *model.Model, q Question) (*scorer, error) {
	s := &scorer{dim: m.Dim(), names: q.F, event: q.Event != ""}
	s.asked, s.gaps = q, make([]bool, len(q.F))
	for _, text := range q.F {
		s.present = append(s.present, functions.Scope(m).Present(text))
	}
	for c := range max(1, len(m.Conditions)) {
		own := m.Under(c)
		if c > 0 && own == m {
			break
		}
		all := make([]expression.Batch, len(q.F))
		for k, text := range q.F {
			if all[k] = q.Functions[text]; all[k] != nil {
				continue
			}
			var err error
			if all[k], err = functions.Of(own, text); err != nil {
				return nil, err
			}
		}
		if s.event {
			margin, err := s.margin(own, q.Event)
			if err != nil {
				return nil, err
			}
			all = append(all, margin)
		}
		s.under = append(s.under, all)
	}
	return s, nil
}

// margin returns the event's margin, which is ±∞ for an event that is only true or false.
func (s *scorer) margin(m *model.Model, event string) (expression.Batch, error) {
	holds, err := functions.Of(m, event)
	if err != nil {
		return nil, err
	}
	if s.target, _ = rare.NewTarget(m, event, nil); s.target != nil { // It compiles, so it can lack only a margin.
		return s.target.Margins, nil
	}
	return func(ctx context.Context, x []float32) ([]float64, error) {
		values, err := holds(ctx, x)
		if err == nil && len(values)*s.dim != len(x) {
			return nil, fault.Input("the event %q is an array, but must be true or false", event)
		}
		for i, value := range values {
			if value != 0 && value != 1 {
				return nil, fault.Input("the event %q is %v at a sample, but must be true or false: compare it with < or >", event, value)
			}
			values[i] = math.Inf(2*int(value) - 1)
		}
		return values, err
	}, nil
}

// width returns the number of a sample's values.
func (s *scorer) width() (sum int) {
	for _, width := range s.widths {
		sum += width
	}
	return sum
}

// score returns the values of some samples, which follow some that are done. Samples take the conditions in turn.
func (s *scorer) score(ctx context.Context, x []float32, done int) (values []float64, err error) {
	if len(s.under) == 1 {
		return s.apply(ctx, s.under[0], x)
	}
	for i, sample := range slices.Collect(slices.Chunk(x, s.dim)) {
		own, err := s.apply(ctx, s.under[(done+i)%len(s.under)], sample)
		if err != nil {
			return nil, err
		}
		values = append(values, own...)
	}
	return values, nil
}

func (s *scorer) apply(ctx context.Context, all []expression.Batch, x []float32) (values []float64, err error) {
	rows, each := len(x)/s.dim, make([][]float64, len(all))
	for k, f := range all {
		if each[k], err = f(ctx, x); err != nil {
			return nil, err
		}
		if k == len(s.widths) {
			s.widths = append(s.widths, len(each[k])/rows)
		}
		if len(each[k]) != rows*s.widths[k] || len(each[k]) == 0 {
			return nil, fault.Input("function %d must give each sample as many values as any other", k+1)
		}
	}
	values = make([]float64, 0, rows*s.width())
	for row := range rows {
		for k, width := range s.widths {
			values = append(values, each[k][row*width:][:width]...)
		}
	}
	return values, nil
}

// usable reports whether a value of f can enter a mean.
func usable(value float64) bool { return math.Abs(value) <= 1e100 }

// checkFinite refuses an f that has no value at a finished sample, unless a number is missing
// outside the event. At a preview it need not have one.
func (s *scorer) checkFinite(values []float64) error {
	for row := range slices.Chunk(values, s.width()) {
		outside := s.event && !(row[len(row)-1] > 0)
		for k, name := range s.names {
			switch i := slices.IndexFunc(row[:s.widths[k]], func(v float64) bool { return !usable(v) }); {
			case i < 0:
			case s.present[k] == "" || !math.IsNaN(row[i]):
				return fault.Input("%s is %v at a sample, but must be finite and within ±1e100", name, row[i])
			case !outside || s.widths[k] > 1:
				return fmt.Errorf("%s: %w", name, functions.NoMean(s.present[k], s.asked.Event, s.widths[k] > 1))
			case s.asked.Quantiles != nil:
				return fmt.Errorf("%s: %w", name, functions.NoQuantiles(name))
			default:
				s.gaps[k] = true
			}
			row = row[s.widths[k]:]
		}
	}
	return nil
}

// filled returns finished samples' values with each gap at the mean of its f, for the pilot to take its scales from.
func (s *scorer) filled(values []float64) []float64 {
	values, width, at := slices.Clone(values), s.width(), 0
	for k, gaps := range s.gaps {
		sum, count := 0.0, 0.0
		for i := at; gaps && i < len(values); i += width {
			if usable(values[i]) {
				sum, count = sum+values[i], count+1
			}
		}
		for i := at; gaps && i < len(values); i += width {
			if !usable(values[i]) {
				values[i] = sum / max(count, 1)
			}
		}
		at += s.widths[k]
	}
	return values
}
