package main

import (
	"math"
	"slices"
)

// value is a vector register of float32 lanes, named by the step that writes it.
type value int

// step is one lane-wise instruction, which every instruction set must have:
//
//	input                         the current lanes of input n
//	param                         the row's scalar n, in every lane
//	bits                          the pattern n, in every lane
//	add, sub, mul, div, and, xor  of two operands
//	min, max                      which keep a NaN in the first operand
//	fma                           a·b + c
//	sqrt
//	shiftLeft                     by n bits
//	signMask                      all ones where the sign bit is set
type step struct {
	op       string
	n        uint32
	operands []value
}

// lanes records a formula as steps. The last one gives its result.
type lanes struct{ steps []step }

func record(f formula) *lanes {
	l, x := new(lanes), make([]value, f.inputs)
	for i := range x {
		x[i] = l.do("input", uint32(i))
	}
	f.body(l, x)
	return l
}

// do returns the value of a step, which it adds unless it is there already.
func (l *lanes) do(op string, n uint32, operands ...value) value {
	i := slices.IndexFunc(l.steps, func(s step) bool { return s.op == op && s.n == n && slices.Equal(s.operands, operands) })
	if i < 0 {
		i, l.steps = len(l.steps), append(l.steps, step{op, n, operands})
	}
	return value(i)
}

// spent reports whether step i may overwrite v: nothing reads it later, not even for other lanes.
func (l *lanes) spent(v value, i int) bool {
	return l.steps[v].op != "bits" && l.steps[v].op != "param" &&
		!slices.ContainsFunc(l.steps[i+1:], func(s step) bool { return slices.Contains(s.operands, v) })
}

func (l *lanes) bits(b uint32) value               { return l.do("bits", b) }
func (l *lanes) c(x float32) value                 { return l.bits(math.Float32bits(x)) }
func (l *lanes) param(i uint32) value              { return l.do("param", i) }
func (l *lanes) add(a, b value) value              { return l.do("add", 0, a, b) }
func (l *lanes) sub(a, b value) value              { return l.do("sub", 0, a, b) }
func (l *lanes) mul(a, b value) value              { return l.do("mul", 0, a, b) }
func (l *lanes) div(a, b value) value              { return l.do("div", 0, a, b) }
func (l *lanes) and(a, b value) value              { return l.do("and", 0, a, b) }
func (l *lanes) xor(a, b value) value              { return l.do("xor", 0, a, b) }
func (l *lanes) min(a, b value) value              { return l.do("min", 0, a, b) }
func (l *lanes) max(a, b value) value              { return l.do("max", 0, a, b) }
func (l *lanes) fma(a, b, c value) value           { return l.do("fma", 0, a, b, c) }
func (l *lanes) sqrt(a value) value                { return l.do("sqrt", 0, a) }
func (l *lanes) shiftLeft(a value, n uint32) value { return l.do("shiftLeft", n, a) }
func (l *lanes) signMask(a value) value            { return l.do("signMask", 0, a) }
