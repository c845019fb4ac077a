package expression

import (
	"math"
	"slices"
)

// mostBranches bounds the pieces into which an event is split, since each costs a search.
const mostBranches = 8

// part is a comparison or a gate.
type part struct {
	text     string
	margin   func(row []float64) (float64, error)
	gradient func(gradient, row []float64, weight float64) error // adds weight times the margin's; nil for a gate
	cure     string                                              // for a gate, how to write an event with a margin in its place
}

func (p part) gate() bool { return p.cure != "" }

// clause is a part of an event, or else two clauses that are joined by and or by or.
type clause struct {
	part        int
	left, right *clause
	both        bool // and
}

func join(left, right *clause, both bool) *clause {
	return &clause{left: left, right: right, both: both}
}

func (c *clause) margin(parts []float64) float64 {
	switch {
	case c.left == nil && math.IsNaN(parts[c.part]):
		return math.Inf(-1)
	case c.left == nil:
		return parts[c.part]
	case c.both:
		return min(c.left.margin(parts), c.right.margin(parts))
	}
	return max(c.left.margin(parts), c.right.margin(parts))
}

// deciding returns the part whose margin is the clause's.
func (c *clause) deciding(parts []float64) int {
	switch {
	case c.left == nil:
		return c.part
	case c.left.margin(parts) == c.margin(parts):
		return c.left.deciding(parts)
	}
	return c.right.deciding(parts)
}

// branches returns at most mostBranches clauses whose union is c. It distributes and over or while they fit.
func (c *clause) branches() (all []*clause) {
	if c.left == nil {
		return []*clause{c}
	}
	left, right := c.left.branches(), c.right.branches()
	if !c.both {
		all = slices.Concat(left, right)
		for i := mostBranches; i < len(all); i++ {
			all[i-mostBranches] = join(all[i-mostBranches], all[i], false)
		}
		return all[:min(len(all), mostBranches)]
	}
	if len(left)*len(right) > mostBranches {
		right = []*clause{c.right}
	}
	for _, a := range left {
		for _, b := range right {
			all = append(all, join(a, b, true))
		}
	}
	return all
}

// bareGate returns a gate through which a row can enter c with no comparison to pass, or nil.
func (c *clause) bareGate(parts []part) *part {
	if c.left == nil {
		if parts[c.part].gate() {
			return &parts[c.part]
		}
		return nil
	}
	left, right := c.left.bareGate(parts), c.right.bareGate(parts)
	switch {
	case c.both && (left == nil || right == nil):
		return nil
	case left != nil:
		return left
	}
	return right
}

func (c *clause) comparisons(parts []part) int {
	switch {
	case c.left != nil:
		return c.left.comparisons(parts) + c.right.comparisons(parts)
	case parts[c.part].gate():
		return 0
	}
	return 1
}

func (c *clause) text(parts []part) string {
	if c.left == nil {
		return parts[c.part].text
	}
	if !c.both {
		return "(" + c.left.text(parts) + " or " + c.right.text(parts) + ")"
	}
	return c.left.text(parts) + " and " + c.right.text(parts)
}
