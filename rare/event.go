package rare

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/functions"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/model"
)

// Event is a condition on a model's states, with the margins that a search for it follows. Many goroutines can use it at once.
type Event struct {
	model     *model.Model
	condition *expression.Event

	mu     sync.Mutex
	scales []float64 // of each part
	rows   int
	failed []int // the rows at which each part had no value or, for a gate, was false
}

// CompileEvent compiles a condition with a margin. It refuses one that has none, and says how to write it.
func CompileEvent(m *model.Model, text string) (*Event, error) {
	condition, err := expression.CompileEvent(text, functions.Scope(m))
	if err != nil {
		return nil, err
	}
	return &Event{model: m, condition: condition, failed: make([]int, len(condition.Parts()))}, nil
}

// Branches returns the number of pieces of the event that have margins of their own.
func (e *Event) Branches() int { return len(e.condition.Branches()) }

// BranchText returns one of those pieces as an expression.
func (e *Event) BranchText(i int) string { return e.condition.Branches()[i] }

// Holds reports whether each state of x is in the event.
func (e *Event) Holds(ctx context.Context, x []float32) (inside []bool, err error) {
	err = functions.EachRow(ctx, e.model, x, e.condition.Classifies(), func(row []float64) error {
		value, err := e.condition.At(row)
		inside = append(inside, value != 0)
		return err
	})
	return inside, err
}

// Margins returns the margin of each branch, for each state of x. A state has a positive one just when it is in the
// event. A margin is −∞ where it has no value, or where a gate is shut. Where a branch joins several
// comparisons, each is divided by its standard deviation in the first call, so that their units do not matter.
func (e *Event) Margins(ctx context.Context, x []float32) (margins []float64, err error) {
	var parts []float64
	var inside []bool
	err = functions.EachRow(ctx, e.model, x, e.condition.Classifies(), func(row []float64) error {
		value, err := e.condition.At(row)
		if err != nil {
			return err
		}
		inside = append(inside, value != 0)
		parts, err = e.condition.PartMargins(parts, row)
		return err
	})
	if err != nil || inside == nil {
		return nil, err
	}
	scales, count := e.observe(parts), len(e.failed)
	for i, holds := range inside {
		own := parts[i*count:][:count]
		for j, scale := range scales {
			own[j] /= scale
		}
		margins = e.condition.Margins(margins, own, holds)
	}
	return margins, nil
}

// Gradient is the MarginGradient of Margins.
func (e *Event) Gradient(ctx context.Context, x []float32, branch int) ([]float32, error) {
	if branch < 0 || branch >= e.Branches() {
		return nil, fault.Input("the event has the branches 0 to %d, and not %d", e.Branches()-1, branch)
	}
	scales := e.Scales()
	return functions.RowGradient(ctx, e.model, x, e.condition.Classifies(), func(gradient, row []float64) error {
		return e.condition.AddGradient(gradient, row, branch, scales)
	})
}

// observe counts the parts that failed in a batch, and returns the scales, which the first batch sets.
func (e *Event) observe(parts []float64) []float64 {
	e.mu.Lock()
	defer e.mu.Unlock()
	count := len(e.failed)
	e.rows += len(parts) / count
	for i, margin := range parts {
		if math.IsNaN(margin) || e.condition.IsGate(i%count) && margin < 0 {
			e.failed[i%count]++
		}
	}
	if e.scales != nil || !e.condition.MixesUnits() {
		return e.scales
	}
	for j := range count {
		var finite []float64
		for i := j; i < len(parts); i += count {
			if math.Abs(parts[i]) <= 1e100 {
				finite = append(finite, parts[i])
			}
		}
		spread := 1.0
		if len(finite) > 1 && slices.Min(finite) < slices.Max(finite) {
			spread = max(stat.StdDev(finite, nil), 1e-300)
		}
		e.scales = append(e.scales, spread)
	}
	return e.scales
}

// Scales returns what each part's margin is divided by. It is nil before the first margins, and if none are needed.
func (e *Event) Scales() []float64 {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Clone(e.scales)
}

// SetScales gives the event the Scales of an earlier search, so that its levels keep their meaning.
func (e *Event) SetScales(scales []float64) error {
	unusable := func(scale float64) bool { return !(scale > 0 && scale <= math.MaxFloat64) }
	if len(scales) != 0 && len(scales) != len(e.failed) || slices.ContainsFunc(scales, unusable) {
		return fault.Input("the event needs a positive scale for each of its %d parts, not %v", len(e.failed), scales)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.scales = append([]float64(nil), scales...)
	return nil
}

// Notes says which comparisons had no value at some of the states so far, and which gates were nearly always shut.
func (e *Event) Notes() (notes []string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for j, text := range e.condition.Parts() {
		switch failed := e.failed[j]; {
		case e.condition.IsGate(j) && 20*(e.rows-failed) < e.rows:
			notes = append(notes, fmt.Sprintf("%s held at only %d of %d samples, and has no margin to lead the search there: "+
				"write it with < or >, or fix a category with --given", text, e.rows-failed, e.rows))
		case !e.condition.IsGate(j) && failed > 0 && functions.Scope(e.model).Present(text) == "": // A missing number is no mistake.
			notes = append(notes, fmt.Sprintf("%s had no value at %d of %d samples, as the log of a negative number has none; "+
				"the search took those as the farthest from the event", text, failed, e.rows))
		}
	}
	return notes
}
