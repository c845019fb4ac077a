package answer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/internal/numeric/multilevel"
)

// scales is what the pilot says of f.
type scales struct {
	// Widths holds the scorer's, and Centre the mean of each of its values.
	Widths []int
	Centre []float64
	// Inside is near the mean of each of those values within the event.
	Inside []float64
	// Grids holds, for each condition, f and quantile in turn, the rising values at which f's distribution is estimated.
	Grids [][]float64
	// Stepped says that f may have few values, so that a quantile is one of them.
	Stepped bool
	// Margin says that the event has one that can lead a search.
	Margin bool
	// Gaps is the scorer's, which goes on marking it after the pilot.
	Gaps []bool
}

func (j *job) scalesOf(pilot drawn) *scales {
	values := j.scorer.filled(pilot.values[j.Top])
	width := j.scorer.width()
	s := &scales{Widths: j.scorer.widths, Gaps: j.scorer.gaps, Centre: make([]float64, width)}
	s.Margin = j.scorer.target != nil && slices.ContainsFunc(j.margins(values), usable)
	for row := range slices.Chunk(values, width) {
		floats.AddScaled(s.Centre, float64(width)/float64(len(values)), row)
	}
	for c := range j.copies {
		at := c * width
		for k := range j.F {
			var own []float64
			for i := at; i < len(values) && s.Widths[k] == 1; i += j.copies * width {
				own = append(own, values[i])
			}
			if slices.Sort(own); own != nil {
				s.Stepped = s.Stepped || whole(own) || len(slices.Compact(slices.Clone(own))) < len(own)
			}
			for _, q := range j.Quantiles {
				s.Grids = append(s.Grids, gridAround(own, q, max(64, 512/j.copies)))
			}
			at += s.Widths[k]
		}
	}
	return s
}

// centreInside sets Inside from the pilot's samples in the event, if it has any.
func (j *job) centreInside(pilot drawn) {
	values, width := pilot.values[j.Top], j.scorer.width()
	j.Scales.Inside = j.Scales.Centre
	if count := hits(j.margins(values)); j.Event != "" && count > 0 {
		j.Scales.Inside = make([]float64, width)
		for row := range slices.Chunk(values, width) {
			if row[width-1] > 0 {
				floats.AddScaled(j.Scales.Inside, 1/float64(count), row)
			}
		}
	}
}

// columns lays out the numbers whose means are wanted. A row starts with a block for each condition, and with several
// a block of their means. Any differences from the first condition follow, and then the distributions for any quantiles.
// A block holds the values of each f and, with an event, its indicator and each of those values inside it.
type columns struct {
	*scales
	copies        int
	event, paired bool
	levels        []float64 // of the quantiles
	// values is the size of all the f together, and block that of a block.
	values, block int
	// These are where the parts of a row start, and its size.
	differences int
	grids       []int
	width       int
	// targets are the columns that the plan should serve.
	targets []multilevel.Span
}

func (j *job) newColumns() (*columns, error) {
	j.scorer.widths, j.scorer.gaps = j.Scales.Widths, j.Scales.Gaps
	c := &columns{scales: j.Scales, copies: j.copies, event: j.Event != "", paired: j.Paired, levels: j.Quantiles}
	for k, name := range j.F {
		if c.values += c.Widths[k]; c.Widths[k] > 1 && j.Quantiles != nil {
			return nil, fault.Input("--quantile needs an f that is one number, and %s has %d", name, c.Widths[k])
		}
	}
	if c.block = c.values; c.event {
		c.block = 2*c.values + 1
	}
	c.differences = c.block * c.blocks()
	if c.width = c.differences; c.paired {
		c.width += (c.copies - 1) * c.values
	}
	for _, grid := range c.Grids {
		c.targets = append(c.targets, multilevel.Span{From: c.width, To: c.width + len(grid)})
		c.grids, c.width = append(c.grids, c.width), c.width+len(grid)
	}
	for condition := range c.copies {
		if c.event {
			c.targets = append(c.targets, multilevel.Span{From: condition*c.block + c.values, To: condition*c.block + c.values + 1})
		}
		switch {
		case j.Tilt != nil:
		case !c.paired:
			c.targets = append(c.targets, c.spans(condition*c.block, len(j.F))...)
		case condition > 0:
			c.targets = append(c.targets, c.spans(c.differences+(condition-1)*c.values, len(j.F))...)
		}
	}
	return c, memory.Range("the number of values to estimate", c.width, 1, limit.HeldValues/64)
}

// blocks returns their number. The last is for all conditions together.
func (c *columns) blocks() int {
	if c.copies == 1 {
		return 1
	}
	return c.copies + 1
}

// spans returns the columns of each f, if those of the first start at some place.
func (c *columns) spans(start, count int) (spans []multilevel.Span) {
	for _, width := range c.Widths[:count] {
		spans, start = append(spans, multilevel.Span{From: start, To: start + width}), start+width
	}
	return spans
}

// of returns a group's columns at each level.
func (c *columns) of(d drawn) multilevel.Rows {
	rows, size := make(multilevel.Rows, len(d.values)), c.copies*len(c.Centre)
	for level, values := range d.values {
		if values != nil {
			rows[level] = make([]float64, len(values)/size*c.width)
		}
		for i := range len(values) / size {
			weight := 1.0
			if d.logWeights != nil {
				weight = math.Exp(d.logWeights[i])
			}
			c.fill(rows[level][i*c.width:][:c.width], values[i*size:][:size], weight)
		}
	}
	return rows
}

// fill writes one row. A weight multiplies a value's departure from its centre, so that an offset adds no noise.
func (c *columns) fill(row, values []float64, weight float64) {
	for condition := range c.copies {
		own, block := values[condition*len(c.Centre):][:len(c.Centre)], row[condition*c.block:][:c.block]
		inside := c.event && own[c.values] > 0
		for k, value := range own[:c.values] {
			if !usable(value) { // Any fixed value will do for a preview, or for a gap outside the event.
				value = c.Centre[k]
			}
			if block[k] = value; weight != 1 {
				block[k] = c.Centre[k] + weight*(value-c.Centre[k])
			}
			if inside {
				block[c.values+1+k] = weight * (value - c.Inside[k])
			}
			for i, q := range c.levels {
				g := (condition*c.values+k)*len(c.levels) + i
				below(row[c.grids[g]:], c.Grids[g], value, weight, q)
			}
		}
		if inside {
			block[c.values] = weight
		}
		if c.copies > 1 {
			floats.AddScaled(row[c.copies*c.block:][:c.block], 1/float64(c.copies), block)
		}
		if c.paired && condition > 0 {
			floats.SubTo(row[c.differences+(condition-1)*c.values:][:c.values], block[:c.values], row[:c.values])
		}
	}
}
