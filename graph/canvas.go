package graph

import (
	"slices"
	"sync"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// canvas is a layout of one padded channel in which a convolution is a matrix product.
//
// Along each axis, the positions with one remainder by the stride form a phase, and each
// combination of phases has a plane. The windows are numbered as the cells of a plane
// are, so a kernel's tap reads consecutive cells for consecutive windows. Numbers
// that fall in the padding are no windows: their results are dropped.
type canvas struct {
	plane, planes int   // the length of a plane, and their number
	span          int   // the number of the last window, plus 1
	taps          []int // the cell that each tap reads for window 0
	pixels        runs  // where the input's elements lie
	windows       runs  // where the output's elements lie
}

// run pairs count elements of a tensor, a step apart, with consecutive cells.
type run struct{ element, cell, count int }

// runs has the copies of its list in both directions, which are prepared when first used.
type runs struct {
	list    []run
	in, out func() *kernel.Moves
}

// track is a slide, split into phases.
type track struct {
	slide
	phases []int // the remainders that some tap reads
	cells  int   // in one phase
	pitch  int   // the distance in a plane between neighbours
	gap    int   // the distance between the planes of neighbouring phases
}

func newCanvas(slides []slide) *canvas {
	c := &canvas{planes: 1, span: 1}
	tracks, pitch, reach := make([]track, len(slides)), 1, 0
	for i, s := range slices.Backward(slides) {
		t := track{slide: s, cells: s.windows + s.reach()/s.stride, pitch: pitch}
		for k := range min(s.size, s.stride) {
			t.phases = append(t.phases, k*s.dilation%s.stride)
		}
		t.phases = slices.Compact(slices.Sorted(slices.Values(t.phases)))
		shared := 0
		if s.stride == 1 { // The padding after one row serves before the next.
			shared = max(0, min(s.before, t.cells-s.before-s.length))
		}
		c.span += (s.windows - 1) * pitch
		reach += s.reach() / s.stride * pitch
		pitch *= max(s.windows, t.cells-shared)
		tracks[i] = t
	}
	// An odd number of cache lines spreads the planes over the cache.
	c.plane = kernel.Padded(reach+c.span+kernel.Lanes) | kernel.Lanes
	for i := range slices.Backward(tracks) {
		tracks[i].gap = c.planes * c.plane
		c.planes *= len(tracks[i].phases)
	}
	c.taps, c.pixels.list, c.windows.list = []int{0}, []run{{}}, []run{{}}
	for i, t := range tracks {
		last := i == len(tracks)-1
		c.taps = t.extendTaps(c.taps)
		c.pixels.list = extend(c.pixels.list, t.length, t.pixels(last))
		c.windows.list = extend(c.windows.list, t.windows, t.starts(last))
	}
	c.pixels = newRuns(c.pixels.list, tracks[len(tracks)-1].stride)
	c.windows = newRuns(c.windows.list, 1)
	return c
}

// cell returns the place of a position on the padded axis, if any window can read it.
func (t track) cell(position int) (cell int, read bool) {
	phase, found := slices.BinarySearch(t.phases, position%t.stride)
	return phase*t.gap + position/t.stride*t.pitch, found && position >= 0 && position/t.stride < t.cells
}

func (t track) extendTaps(outer []int) (taps []int) {
	for _, tap := range outer {
		for k := range t.size {
			cell, _ := t.cell(k * t.dilation)
			taps = append(taps, tap+cell)
		}
	}
	return taps
}

// pixels places the axis's elements: one by one, or if it is the last axis in a run for each phase.
func (t track) pixels(last bool) (list []run) {
	open := map[int]int{}
	for i := range t.length {
		cell, read := t.cell(i + t.before)
		if !read {
			continue
		}
		if at, ok := open[i%t.stride]; ok && last {
			list[at].count++
			continue
		}
		open[i%t.stride] = len(list)
		list = append(list, run{i, cell, 1})
	}
	return list
}

// starts places the axis's windows likewise.
func (t track) starts(last bool) (list []run) {
	if last {
		return []run{{0, 0, t.windows}}
	}
	for o := range t.windows {
		list = append(list, run{o, o * t.pitch, 1})
	}
	return list
}

// extend adds an axis of some length, with its own runs, to the runs of the axes before it.
func extend(outer []run, length int, inner []run) (list []run) {
	for _, a := range outer {
		for _, b := range inner {
			list = append(list, run{a.element*length + b.element, a.cell + b.cell, b.count})
		}
	}
	return list
}

// newRuns takes the step between a run's elements.
func newRuns(list []run, step int) runs {
	in, out := make([]kernel.Run, len(list)), make([]kernel.Run, len(list))
	for i, r := range list {
		in[i], out[i] = kernel.Run{To: r.cell, From: r.element, Count: r.count}, kernel.Run{To: r.element, From: r.cell, Count: r.count}
	}
	return runs{
		list: list,
		in:   sync.OnceValue(func() *kernel.Moves { return kernel.NewMoves(in, 1, step) }),
		out:  sync.OnceValue(func() *kernel.Moves { return kernel.NewMoves(out, step, 1) }),
	}
}

// place copies each of some channels to its row of cells.
func (r runs) place(cells kernel.View, elements []float32, channels int) {
	r.in().Copy(cells, kernel.View{Data: elements, Stride: len(elements) / channels}, channels)
}

// collect copies them back.
func (r runs) collect(elements []float32, cells kernel.View, channels int) {
	r.out().Copy(kernel.View{Data: elements, Stride: len(elements) / channels}, cells, channels)
}

// count returns the number of elements that have a cell.
func (r runs) count() (elements int) {
	for _, run := range r.list {
		elements += run.count
	}
	return elements
}
