package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	layerSignature = "func(dst, src, weight, bias *float32, weightStride, depth, strips int)"
	layerUnits     = 8
)

func (s isa) layerName(tangents int) string { return fmt.Sprintf("layer%d%s", tangents, s.name) }

// inRegisters runs a formula on vectors that it may overwrite.
func (m *x86) inRegisters(body func(l *lanes, x []value) value, in ...reg.VecVirtual) reg.VecVirtual {
	k := &kernel{x86: m, lanes: record(formula{inputs: len(in), body: body})}
	return k.evaluate(0, 1, in...)[0]
}

func (m *x86) copied(from reg.VecVirtual) reg.VecVirtual {
	r := m.vector()
	build.VMOVAPS(from, r)
	return r
}

// emitLayer is a product and its SiLU, for a vector of values and those of their tangents. It takes
// the steps of the tiles and of Gate, Gated and SiLUTangent, so it rounds as they do.
func (m *x86) emitLayer(tangents int) {
	build.TEXT(m.layerName(tangents), attr.NOSPLIT, layerSignature)
	vectors := 1 + tangents
	at := func(base reg.Register, v int) operand.Mem { return operand.Mem{Base: base, Disp: 4 * m.width * v} }
	dst, strip, bias, stride, strips := argument("dst"), argument("weight"), argument("bias"), argument("weightStride"), argument("strips")
	build.Label("strip")
	var sums [layerUnits][]reg.VecVirtual
	for i := range sums {
		sums[i] = append(sums[i], m.broadcast(operand.Mem{Base: bias, Disp: 4 * i}))
		for range tangents {
			zero := m.vector()
			build.VXORPS(zero, zero, zero)
			sums[i] = append(sums[i], zero)
		}
	}
	src, depth, weight := argument("src"), argument("depth"), build.GP64()
	build.MOVQ(strip, weight)
	terms := func(count int) {
		for j := range count {
			var row []reg.VecVirtual
			for v := range vectors {
				row = append(row, m.load(at(src, j*vectors+v)))
			}
			from := operand.Mem{Base: weight}
			if j%2 == 1 {
				from.Index, from.Scale = stride, 1
			}
			for i := range sums {
				w := m.broadcast(from.Offset(4 * i))
				for v := range vectors {
					build.VFMADD231PS(row[v], w, sums[i][v])
				}
			}
			if j%2 == 1 || count == 1 {
				build.LEAQ(operand.Mem{Base: weight, Index: stride, Scale: uint8(min(count, 2))}, weight)
			}
		}
		build.ADDQ(operand.U32(4*m.width*vectors*count), src)
	}
	severalAtOnce(depth, func() { terms(unrolled) })
	build.Label("step")
	terms(1)
	countDown(depth, "step")
	for i, unit := range sums {
		gate := m.inRegisters(func(l *lanes, x []value) value { return l.sigmoid(x[0]) }, m.copied(unit[0]))
		h := m.inRegisters(func(l *lanes, x []value) value { return l.gated(x[0], x[1]) }, unit[0], gate)
		build.VMOVUPS(h, at(dst, i*vectors))
		slope := m.inRegisters(func(l *lanes, x []value) value { return l.gatedSlope(x[0], x[1]) }, h, gate)
		for v := 1; v < vectors; v++ {
			build.VMULPS(slope, unit[v], unit[v])
			build.VMOVUPS(unit[v], at(dst, i*vectors+v))
		}
	}
	build.ADDQ(operand.U32(4*m.width*vectors*layerUnits), dst)
	build.ADDQ(operand.U32(4*layerUnits), strip)
	build.ADDQ(operand.U32(4*layerUnits), bias)
	countDown(strips, "strip")
	leave()
}
