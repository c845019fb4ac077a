package main

// interleaved runs a formula on two vectors in step. The elementary functions
// are long chains, and one chain alone leaves the processor waiting.
type interleaved struct{ m *x86 }

func both(f func(side int) value) value { return [2]value{f(0), f(1)} }
func pick(v value, side int) value      { return v.([2]value)[side] }
func shared(v value) value              { return [2]value{v, v} }

func (t interleaved) input(i int) value {
	return both(func(s int) value { return t.m.load(t.m.at(t.m.inputs[i], s)) })
}

func (t interleaved) param(i int) value   { return shared(t.m.param(i)) }
func (t interleaved) bits(b uint32) value { return shared(t.m.bits(b)) }

func (t interleaved) binary(op string, a, b value) value {
	return both(func(s int) value { return t.m.binary(op, pick(a, s), pick(b, s)) })
}

func (t interleaved) fma(a, b, c value) value {
	return both(func(s int) value { return t.m.fma(pick(a, s), pick(b, s), pick(c, s)) })
}

func (t interleaved) sqrt(a value) value {
	return both(func(s int) value { return t.m.sqrt(pick(a, s)) })
}

func (t interleaved) shiftLeft(a value, n int) value {
	return both(func(s int) value { return t.m.shiftLeft(pick(a, s), n) })
}

func (t interleaved) signMask(a value) value {
	return both(func(s int) value { return t.m.signMask(pick(a, s)) })
}
