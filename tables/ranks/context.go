package ranks

import "math"

// A flow sees its given columns as a context: a category as one-hot, and a number as a 1 and its score. All of an
// unknown column's entries are 0.

// farthestSeen bounds the scores that a network is shown. One that has met no larger would only make something up.
const farthestSeen = 4

func (c *Column) contextWidth() int { return max(2, len(c.Levels)) }

// ContextWidth returns the length of a context.
func (t *Transform) ContextWidth() (width int) {
	for j := range t.Given {
		width += t.Given[j].contextWidth()
	}
	return width
}

// Context returns the context for a value of each given column, with NaN for those that are unknown.
func (t *Transform) Context(given []float64) []float32 {
	context, at := make([]float32, t.ContextWidth()), 0
	for j, x := range given {
		t.Given[j].describe(context[at:], x)
		at += t.Given[j].contextWidth()
	}
	return context
}

func (c *Column) describe(context []float32, x float64) {
	switch {
	case math.IsNaN(x):
	case c.Levels != nil:
		context[int(x)] = 1
	default:
		context[0], context[1] = 1, float32(min(farthestSeen, max(-farthestSeen, c.Marginal.Score(x))))
	}
}
