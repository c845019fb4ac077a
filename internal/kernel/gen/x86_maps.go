package main

import (
	"fmt"
	"slices"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// constants holds one four-byte symbol for each bit pattern in use.
var constants = map[uint32]operand.Mem{}

// kernel is a map or a fold in the making.
type kernel struct {
	*x86
	*lanes
	params, index reg.Register
	inputs        []reg.Register
	held          map[value]reg.VecVirtual
}

func (m *x86) newKernel(name string, f formula) *kernel {
	build.TEXT(name, attr.NOSPLIT, mapSignature)
	k := &kernel{x86: m, lanes: record(f), index: build.GP64(), inputs: make([]reg.Register, f.inputs), held: map[value]reg.VecVirtual{}}
	k.hold("bits")
	return k
}

// hold loads the constants or the scalars ahead of a loop.
func (k *kernel) hold(op string) {
	room := k.x86.held
	for _, s := range k.steps {
		if s.op == "param" {
			room--
		}
	}
	for i, s := range k.steps {
		if s.op == op && (op == "param" || len(k.held) < room) {
			k.held[value(i)] = k.scalar(s)
		}
	}
}

func (k *kernel) scalar(s step) reg.VecVirtual {
	if s.op == "param" {
		return k.broadcast(operand.Mem{Base: k.params, Disp: 4 * int(s.n)})
	}
	if _, ok := constants[s.n]; !ok {
		constants[s.n] = build.ConstData(fmt.Sprintf("c%08x", s.n), operand.U32(s.n))
	}
	return k.broadcast(constants[s.n])
}

// rewind points at the first row.
func (k *kernel) rewind() (rows reg.Register) {
	k.params = argument("k")
	for i := range k.inputs {
		k.inputs[i] = argument(fmt.Sprint("x", i))
	}
	return argument("rows")
}

func (k *kernel) nextRow() {
	advance(k.params, "kStride")
	for i, in := range k.inputs {
		advance(in, fmt.Sprint("stride", i))
	}
}

// at addresses the ith vector from the current column.
func (k *kernel) at(row reg.Register, i int) operand.Mem {
	return operand.Mem{Base: row, Index: k.index, Scale: 4, Disp: 4 * k.width * i}
}

// evaluate runs the formula on some vectors in step, since one long chain alone
// leaves the processor waiting. The given registers stand for the first inputs.
func (k *kernel) evaluate(first, count int, given ...reg.VecVirtual) []reg.VecVirtual {
	results := make([][]reg.VecVirtual, len(k.steps))
	for i, s := range k.steps {
		if s.op == "bits" || s.op == "param" {
			if k.held[value(i)] != nil {
				results[i] = slices.Repeat([]reg.VecVirtual{k.held[value(i)]}, count)
			}
			continue
		}
		operands := make([][]reg.VecVirtual, len(s.operands))
		for j, o := range s.operands {
			if operands[j] = results[o]; results[o] == nil { // a constant without a register of its own
				operands[j] = slices.Repeat([]reg.VecVirtual{k.scalar(k.steps[o])}, count)
			}
		}
		for v := range count {
			switch {
			case i < len(given):
				results[i] = append(results[i], given[i])
			case s.op == "input":
				results[i] = append(results[i], k.load(k.at(k.inputs[s.n], first+v)))
			default:
				results[i] = append(results[i], k.instruction(i, func(j int) reg.VecVirtual { return operands[j][v] }))
			}
		}
	}
	return results[len(results)-1]
}

var binary = map[string]func(...operand.Op){
	"add": build.VADDPS, "sub": build.VSUBPS, "mul": build.VMULPS, "div": build.VDIVPS,
	"and": build.VANDPS, "xor": build.VXORPS, "min": build.VMINPS, "max": build.VMAXPS,
}

// instruction emits step i, into the register of its first operand if that is spent.
func (k *kernel) instruction(i int, in func(j int) reg.VecVirtual) reg.VecVirtual {
	s, r := k.steps[i], k.vector()
	spent := func(j int) bool { return k.spent(s.operands[j], i) }
	if spent(0) {
		r = in(0)
	}
	switch {
	case s.op == "fma" && spent(2):
		r = in(2)
		build.VFMADD231PS(in(0), in(1), r)
	case s.op == "fma":
		if !spent(0) {
			build.VMOVAPS(in(0), r)
		}
		build.VFMADD213PS(in(2), in(1), r)
	case s.op == "sqrt":
		build.VSQRTPS(in(0), r)
	case s.op == "shiftLeft":
		build.VPSLLD(operand.U8(s.n), in(0), r)
	case s.op == "signMask":
		build.VPSRAD(operand.U8(31), in(0), r)
	case s.op == "min" || s.op == "max": // With a NaN, they return the operand that Go writes first.
		binary[s.op](in(0), in(1), r)
	default:
		binary[s.op](in(1), in(0), r)
	}
	return r
}

// columns emits body for as many runs of each number of vectors as fit in a row.
func (k *kernel) columns(counts []int, body func(count int)) {
	cols, end := argument("cols"), build.GP64()
	build.XORQ(k.index, k.index)
	for _, count := range counts {
		loop, test := fmt.Sprint("vectors", count), fmt.Sprint("fit", count)
		build.LEAQ(operand.Mem{Base: cols, Disp: 1 - count*k.width}, end)
		build.JMP(operand.LabelRef(test))
		build.Label(loop)
		body(count)
		build.ADDQ(operand.U32(count*k.width), k.index)
		build.Label(test)
		build.CMPQ(k.index, end)
		build.JLT(operand.LabelRef(loop))
	}
}

func (m *x86) emitMap(f formula) {
	k := m.newKernel(m.mapName(f), f)
	dst, rows := argument("dst"), k.rewind()
	build.Label("row")
	k.hold("param")
	k.columns(slices.Compact([]int{m.inStep, 2, 1}), func(count int) {
		for i, result := range k.evaluate(0, count) {
			build.VMOVUPS(result, k.at(dst, i))
		}
	})
	advance(dst, "dstStride")
	k.nextRow()
	countDown(rows, "row")
	leave()
	if slices.Contains(m.folds, f.name) {
		m.emitFold(f)
	}
}

// emitFold is the map whose first input is its one row of results. That row stays in registers.
func (m *x86) emitFold(f formula) {
	k := m.newKernel(m.foldName(f), f)
	dst := argument("dst")
	k.columns([]int{8, 4, 1}, func(count int) {
		sums, rows, label := make([]reg.VecVirtual, count), k.rewind(), fmt.Sprint("row", count)
		for i := range sums {
			sums[i] = k.load(k.at(dst, i))
		}
		build.Label(label)
		k.hold("param")
		for i, sum := range sums {
			if k.evaluate(i, 1, sum)[0] != sum {
				panic(f.name + " does not leave its result in its first input")
			}
		}
		k.nextRow()
		countDown(rows, label)
		for i, sum := range sums {
			build.VMOVUPS(sum, k.at(dst, i))
		}
	})
	leave()
}
