package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	winogradSignature = "func(points, pixels, work *float32, offsets *int, pointStride, tiles, cols int)"
	reach             = 6
)

// combination is the vector form of the type of that name in package kernel.
type combination struct {
	result int
	k      [3]float32
	lines  [4]int
}

// transform combines the rows of a tile, and then its columns.
type transform struct {
	name         string
	from, to     area
	combinations []combination
}

// area is one of the three places of a tile.
type area int

const (
	pixels area = iota
	points
	work
)

var transforms = []transform{
	{"enter", pixels, points, []combination{
		{0, [3]float32{4, -5, 0}, [4]int{0, 2, 2, 4}},
		{1, [3]float32{-4, -4, 1}, [4]int{1, 2, 3, 4}},
		{2, [3]float32{4, -4, -1}, [4]int{1, 2, 3, 4}},
		{3, [3]float32{-2, -1, 2}, [4]int{1, 2, 3, 4}},
		{4, [3]float32{2, -1, -2}, [4]int{1, 2, 3, 4}},
		{5, [3]float32{4, -5, 0}, [4]int{1, 3, 3, 5}},
	}},
	{"leave", points, pixels, []combination{
		{1, [3]float32{-1, 2, -2}, [4]int{2, 3, 4, 1}},
		{2, [3]float32{1, 4, 4}, [4]int{2, 3, 4, 1}},
		{0, [3]float32{1, -3, -3}, [4]int{0, 3, 4, reach + 2}},
		{3, [3]float32{1, 6, -6}, [4]int{5, 3, 4, reach + 1}},
	}},
}

// lineWriter has an instruction set's moves between an area and the register of a line, and its arithmetic on lines.
type lineWriter struct {
	load, store func(line int, a area, element int)
	copy        func(to, from int)
	addScaled   func(to int, k float32, from int)
}

// write emits the transform of one vector of each pixel.
func (t transform) write(w lineWriter) {
	side := len(t.combinations)
	pass := func(from area, source func(i int) int, to area, target func(i int) int) {
		for i := range reach {
			w.load(i, from, source(i))
		}
		for _, c := range t.combinations {
			w.copy(reach+c.result, c.lines[3])
			for term := 2; term >= 0; term-- {
				if c.k[term] != 0 {
					w.addScaled(reach+c.result, c.k[term], c.lines[term])
				}
			}
			w.store(reach+c.result, to, target(c.result))
		}
	}
	for column := range reach {
		down := func(i int) int { return i*reach + column }
		pass(t.from, down, work, down)
	}
	for row := range side {
		pass(work, func(i int) int { return row*reach + i }, t.to, func(i int) int { return row*side + i })
	}
}

// offsets is the number of pixels that a tile reads or writes.
func (t transform) offsets() int { return len(t.combinations) * len(t.combinations) }

// factors lists the sizes of the coefficients other than 0 and 1.
var factors = []float32{2, 3, 4, 5, 6}

func (m *x86) emitTransform(t transform) {
	build.TEXT(t.name+m.name, attr.NOSPLIT, winogradSignature)
	held := map[float32]reg.VecVirtual{}
	for _, k := range factors {
		held[k] = (&kernel{x86: m}).scalar(step{op: "bits", n: math.Float32bits(k)})
	}
	point, space, offsets, stride, tiles := argument("points"), argument("work"), argument("offsets"), argument("pointStride"), argument("tiles")
	build.Label("tile")
	pixel, cols := argument("pixels"), argument("cols")
	build.Label("vector")
	at := func(a area, element int) operand.Mem {
		index := build.GP64()
		switch a {
		case pixels:
			build.MOVQ(operand.Mem{Base: offsets, Disp: 8 * element}, index)
			return operand.Mem{Base: pixel, Index: index, Scale: 4}
		case points:
			build.IMUL3Q(operand.U8(element), stride, index)
			return operand.Mem{Base: point, Index: index, Scale: 1}
		}
		return operand.Mem{Base: space, Disp: 4 * m.width * element}
	}
	var lines [2 * reach]reg.VecVirtual
	t.write(lineWriter{
		load:  func(line int, a area, element int) { lines[line] = m.load(at(a, element)) },
		store: func(line int, a area, element int) { build.VMOVUPS(lines[line], at(a, element)) },
		copy:  func(to, from int) { lines[to] = m.load(lines[from]) },
		addScaled: func(to int, k float32, from int) {
			switch {
			case k == 1:
				build.VADDPS(lines[from], lines[to], lines[to])
			case k == -1:
				build.VSUBPS(lines[from], lines[to], lines[to])
			case k > 0:
				build.VFMADD231PS(lines[from], held[k], lines[to])
			default:
				build.VFNMADD231PS(lines[from], held[-k], lines[to])
			}
		},
	})
	build.ADDQ(operand.U8(4*m.width), point)
	build.ADDQ(operand.U8(4*m.width), pixel)
	build.SUBQ(operand.U8(m.width), cols)
	build.JNE(operand.LabelRef("vector"))
	build.ADDQ(operand.U32(8*t.offsets()), offsets)
	countDown(tiles, "tile")
	leave()
}

// emitTransform keeps the lines in V0 to V11, and the number k in V(16+k).
func (m *neon) emitTransform(t transform) {
	load := m.begin(t.name+m.name, winogradSignature)
	for r, name := range []string{"points", "work", "offsets", "pointStride", "tiles"} {
		load(name, r)
	}
	for _, k := range append([]float32{1}, factors...) {
		m.printf("%s", instruction(step{op: "bits", n: math.Float32bits(k)}, 16+int(k), nil))
	}
	m.label("tile")
	load("pixels", 5)
	load("cols", 6)
	m.label("vector")
	at := func(a area, element int) string { // It leaves the address in R7.
		switch a {
		case pixels:
			return fmt.Sprintf("MOVD %d(R2), R7\n\tADD R7<<2, R5, R7", 8*element)
		case points:
			return fmt.Sprintf("MOVD $%d, R7\n\tMADD R3, R0, R7, R7", element)
		}
		return fmt.Sprintf("ADD $%d, R1, R7", 16*element)
	}
	t.write(lineWriter{
		load:  func(line int, a area, element int) { m.printf("%s\n\tVLD1 (R7), %s", at(a, element), list(line, 1)) },
		store: func(line int, a area, element int) { m.printf("%s\n\tVST1 %s, (R7)", at(a, element), list(line, 1)) },
		copy:  func(to, from int) { m.printf("VMOV V%d.B16, V%d.B16", from, to) },
		addScaled: func(to int, k float32, from int) {
			if k > 0 {
				m.printf("%s", fmla(to, from, 16+int(k)))
			} else {
				m.printf("%s", word("fmls", 0x4ea0cc00, to, from, 16-int(k)))
			}
		},
	})
	m.printf("ADD $16, R0\n\tADD $16, R5\n\tSUBS $4, R6\n\tBNE vector\n\tADD $%d, R2", 8*t.offsets())
	m.countDown(4, "tile")
	m.printf("RET")
}
