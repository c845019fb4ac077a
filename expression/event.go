package expression

import (
	"math"
	"slices"

	"github.com/expr-lang/expr/parser"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// Event is a condition with a margin, which says how near a row is to it. Many goroutines can use it at once.
//
// The margin is made of those of its parts, which are its comparisons and its gates. a > b has the margin a − b. A gate
// is a condition that is only true or false, such as species == "Gentoo", and has +∞ or −∞. And takes the least,
// or takes the greatest, and not changes the sign.
type Event struct {
	// Formula is the whole condition, which alone decides whether a row is inside.
	*Formula
	parts    []part
	branches []*clause
}

// CompileEvent is Compile for a condition with a margin. It refuses one that has none, and says how to write it.
func CompileEvent(text string, scope Scope) (*Event, error) {
	whole, err := Compile(text, scope)
	if err != nil {
		return nil, err
	}
	s := &splitter{resolver: newResolver(scope)}
	tree, err := parser.Parse(s.unquote(text))
	if err != nil {
		return nil, fault.Input("the event %q: %s", text, firstLine(err))
	}
	root := s.root(tree.Node)
	if s.err != nil {
		return nil, s.err
	}
	e := &Event{Formula: whole, parts: s.parts, branches: root.branches()}
	for _, branch := range e.branches {
		if gate := branch.bareGate(e.parts); gate != nil {
			return nil, fault.Input("the event %q has no margin to say how near a sample is: %s", text, gate.cure)
		}
	}
	return e, nil
}

// Branches returns the text of each piece of the event that has a margin of its own. Their union is the event.
func (e *Event) Branches() (texts []string) {
	for _, branch := range e.branches {
		texts = append(texts, branch.text(e.parts))
	}
	return texts
}

// Parts returns the text of each comparison and gate.
func (e *Event) Parts() (texts []string) {
	for _, p := range e.parts {
		texts = append(texts, p.text)
	}
	return texts
}

// IsGate reports whether part j is only true or false.
func (e *Event) IsGate(j int) bool { return e.parts[j].gate() }

// MixesUnits reports whether a branch weighs one comparison against another, so that they need a common scale.
func (e *Event) MixesUnits() bool {
	return slices.ContainsFunc(e.branches, func(c *clause) bool { return c.comparisons(e.parts) > 1 })
}

// PartMargins appends the margin of each part at a row. It is NaN where a side of a comparison has no value.
func (e *Event) PartMargins(margins, row []float64) ([]float64, error) {
	for _, p := range e.parts {
		margin, err := p.margin(row)
		if err != nil {
			return nil, err
		}
		margins = append(margins, margin)
	}
	return margins, nil
}

// AddGradient adds the gradient of a branch's margin at a row to gradient, which is as long as the row. Each part's
// margin is divided by its scale, if there are scales. What moves only in steps, as floor and count do, has the slope 0.
// Nothing is added where a gate is shut or the margin has no value.
func (e *Event) AddGradient(gradient, row []float64, branch int, scales []float64) error {
	parts, err := e.PartMargins(nil, row)
	if err != nil {
		return err
	}
	for j, scale := range scales {
		parts[j] /= scale
	}
	j, weight := e.branches[branch].deciding(parts), 1.0
	if math.IsNaN(parts[j]) || math.IsInf(parts[j], 0) {
		return nil
	}
	if scales != nil {
		weight /= scales[j]
	}
	return e.parts[j].gradient(gradient, row, weight)
}

// The least and the greatest size of a finite margin. Both survive float32.
const (
	nearest  = 1e-30
	farthest = 1e30
)

// Margins appends the margin of each branch, from those of a row's parts, each on any positive scale, and the
// formula's own verdict. One is positive if the row is inside, and otherwise all are negative, even at a tie.
// A branch has −∞ where its gate is shut or it has no value.
func (e *Event) Margins(margins, parts []float64, inside bool) []float64 {
	first := len(margins)
	for _, branch := range e.branches {
		margins = append(margins, min(branch.margin(parts), farthest))
	}
	own := margins[first:]
	best := slices.Max(own)
	for b, margin := range own {
		switch {
		case inside && margin == best:
			own[b] = max(margin, nearest)
		case inside && margin > 0, math.IsInf(margin, -1):
		default:
			own[b] = min(max(margin, -farthest), -nearest)
		}
	}
	return margins
}
