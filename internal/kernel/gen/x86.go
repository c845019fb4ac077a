package main

import (
	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// x86 is AVX2 or AVX-512. The two use the same instructions on registers of
// different widths, and only the shuffle uses masks.
type x86 struct {
	isa
	vector func() reg.VecVirtual
	// A map works on inStep vectors at once, and keeps at most held constants and scalars in registers.
	inStep, held int
	prefetches   bool // whether the widest tiles ask for B before they need it
}

func (m *x86) broadcast(from operand.Mem) reg.VecVirtual {
	r := m.vector()
	build.VBROADCASTSS(from, r)
	return r
}

func (m *x86) load(from operand.Op) reg.VecVirtual {
	r := m.vector()
	build.VMOVUPS(from, r)
	return r
}

func argument(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// advance adds the named argument, a stride in bytes, to a pointer.
func advance(pointer reg.Register, stride string) {
	b, err := build.Param(stride).Resolve()
	if err != nil {
		panic(err)
	}
	build.ADDQ(b.Addr, pointer)
}

func countDown(counter reg.Register, label string) {
	build.DECQ(counter)
	build.JNE(operand.LabelRef(label))
}

// unrolled is the number of terms that a product takes at once, since counting takes turns from the ports that multiply.
const unrolled = 4

// severalAtOnce repeats body, which takes that many terms, and leaves at least one for the loop at the label "step".
func severalAtOnce(depth reg.Register, body func()) {
	build.Label("steps")
	build.CMPQ(depth, operand.U8(unrolled+1))
	build.JLT(operand.LabelRef("step"))
	body()
	build.ADDQ(operand.I8(-unrolled), depth)
	build.JMP(operand.LabelRef("steps"))
}

func leave() {
	build.VZEROUPPER()
	build.RET()
}

func (m *x86) emitTile(t tile) {
	rows, vectors := t.rows, t.vectors
	name, signature := m.tileName(t)
	build.TEXT(name, attr.NOSPLIT, signature)
	at := func(base reg.Register, v int) operand.Mem { return operand.Mem{Base: base, Disp: 4 * m.width * v} }
	start, c, strip, strips := argument("start"), argument("c"), argument("a"), argument("strips")
	var bStride, offsets, ahead, aheadStep reg.Register
	if !t.gathers {
		bStride = argument("bStride")
	}
	prefetches := m.prefetches && !t.gathers && vectors == m.vectors
	if prefetches {
		ahead, aheadStep = argument("b"), argument("aheadStep")
		advance(ahead, "ahead")
	}
	aRow, aColumn := argument("aRow"), argument("aColumn")
	build.Label("strip")
	sums := make([][]reg.VecVirtual, rows)
	for i := range sums {
		for v := range vectors {
			sums[i] = append(sums[i], m.load(at(start, v)))
		}
		advance(start, "startStride")
	}
	depth, b := argument("depth"), argument("b")
	a := []reg.Register{build.GP64(), build.GP64()} // rows 0 and 3
	build.MOVQ(strip, a[0])
	build.LEAQ(operand.Mem{Base: strip, Index: aRow, Scale: 2}, a[1])
	build.ADDQ(aRow, a[1])
	if t.gathers {
		offsets = argument("offsets")
	}
	// term adds the products of a row of B and a column of A, which is some bytes past the current one.
	term := func(rowOfB operand.Mem, column int) {
		var row []reg.VecVirtual
		for v := range vectors {
			row = append(row, m.load(rowOfB.Offset(4*m.width*v)))
		}
		for i := range sums {
			from := operand.Mem{Base: a[i/3], Disp: column}
			if i%3 > 0 {
				from.Index, from.Scale = aRow, uint8(i%3)
			}
			x := m.broadcast(from)
			for v := range vectors {
				build.VFMADD231PS(row[v], x, sums[i][v])
			}
		}
	}
	if prefetches {
		build.CMPQ(aColumn, operand.U8(4)) // Only contiguous rows of A can be read ahead of their pointers.
		build.JNE(operand.LabelRef("step"))
		severalAtOnce(depth, func() {
			for i := 0; i < unrolled; i += 2 {
				term(operand.Mem{Base: b}, 4*i)
				build.PREFETCHT1(operand.Mem{Base: ahead})
				term(operand.Mem{Base: b, Index: bStride, Scale: 1}, 4*i+4)
				build.PREFETCHT1(operand.Mem{Base: ahead, Index: aheadStep, Scale: 1})
				build.LEAQ(operand.Mem{Base: b, Index: bStride, Scale: 2}, b)
				build.LEAQ(operand.Mem{Base: ahead, Index: aheadStep, Scale: 2}, ahead)
			}
			build.ADDQ(operand.U8(4*unrolled), a[0])
			build.ADDQ(operand.U8(4*unrolled), a[1])
		})
	}
	build.Label("step")
	rowOfB := operand.Mem{Base: b}
	if t.gathers {
		rowOfB.Index, rowOfB.Scale = build.GP64(), 4
		build.MOVQ(operand.Mem{Base: offsets}, rowOfB.Index)
	}
	term(rowOfB, 0)
	build.ADDQ(aColumn, a[0])
	build.ADDQ(aColumn, a[1])
	if t.gathers {
		build.ADDQ(operand.U8(8), offsets)
	} else {
		build.ADDQ(bStride, b)
	}
	countDown(depth, "step")
	for i := range sums {
		for v := range vectors {
			build.VMOVUPS(sums[i][v], at(c, v))
		}
		advance(c, "cStride")
	}
	advance(strip, "aStrip")
	countDown(strips, "strip")
	leave()
}

// emitTranspose turns 8×8 blocks that lie a step apart. Both instruction sets use it.
func emitTranspose() { emitBlocks("transposeAVX2", turnBlock) }

// emitBlocks is the loop of a transpose, in which turn emits the code for one block.
func emitBlocks(name string, turn func(from, to, srcStride, dstStride reg.Register)) {
	build.TEXT(name, attr.NOSPLIT, transposeSignature)
	dst, src, blocks := argument("dst"), argument("src"), argument("blocks")
	srcStride, dstStride := argument("srcStride"), argument("dstStride")
	build.Label("block")
	from, to := build.GP64(), build.GP64()
	build.MOVQ(src, from)
	build.MOVQ(dst, to)
	turn(from, to, srcStride, dstStride)
	advance(dst, "dstStep")
	advance(src, "srcStep")
	countDown(blocks, "block")
	leave()
}

func turnBlock(from, to, srcStride, dstStride reg.Register) {
	var r [8]reg.VecVirtual // r[i] has four columns of the rows i%4 and i%4 + 4.
	for i := range r {
		r[i] = build.YMM()
	}
	for row := range 4 {
		for half := range 2 {
			build.VBROADCASTF128(operand.Mem{Base: from, Disp: 16 * half}, r[4*half+row])
			build.VINSERTF128(operand.U8(1), operand.Mem{Base: from, Index: srcStride, Scale: 4, Disp: 16 * half}, r[4*half+row], r[4*half+row])
		}
		build.ADDQ(srcStride, from)
	}
	for range 2 { // Interleaving twice turns each 4×4 quarter.
		var next [8]reg.VecVirtual
		for _, i := range []int{0, 1, 4, 5} {
			low := i/4*4 + i%4*2
			next[low], next[low+1] = build.YMM(), build.YMM()
			build.VUNPCKLPS(r[i+2], r[i], next[low])
			build.VUNPCKHPS(r[i+2], r[i], next[low+1])
		}
		r = next
	}
	for _, column := range r {
		build.VMOVUPS(column, operand.Mem{Base: to})
		build.ADDQ(dstStride, to)
	}
}

// emitEliminate is Eliminate for both instruction sets, on rows of 32 float64.
func emitEliminate() {
	build.TEXT("eliminateAVX2", attr.NOSPLIT, eliminateSignature)
	dst, from, src, factors, rows := argument("dst"), argument("from"), argument("src"), argument("factors"), argument("rows")
	var f [8]reg.VecVirtual
	for i := range f {
		f[i] = build.YMM()
		build.VMOVUPD(operand.Mem{Base: factors, Disp: 32 * i}, f[i])
	}
	build.Label("row")
	for i := range f {
		sum := build.YMM()
		build.VMOVUPD(operand.Mem{Base: from, Disp: 32 * i}, sum)
		build.VFNMADD231PD(operand.Mem{Base: src, Disp: 32 * i}, f[i], sum)
		build.VMOVUPD(sum, operand.Mem{Base: dst, Disp: 32 * i})
	}
	for _, pointer := range []reg.Register{dst, from, src} {
		build.ADDQ(operand.U32(256), pointer)
	}
	countDown(rows, "row")
	leave()
}

// emitExchange is Select's loop for both instruction sets, on rows of 64 float32.
func emitExchange() {
	build.TEXT("exchangeAVX2", attr.NOSPLIT, exchangeSignature)
	rows, pairs, count := argument("rows"), argument("pairs"), argument("count")
	build.Label("pair")
	var row [2]reg.GPVirtual
	for side := range row {
		row[side] = build.GP64()
		build.MOVWQZX(operand.Mem{Base: pairs, Disp: 2 * side}, row[side])
		build.SHLQ(operand.U8(8), row[side])
		build.ADDQ(rows, row[side])
	}
	for i := range 8 {
		first, second := operand.Mem{Base: row[0], Disp: 32 * i}, operand.Mem{Base: row[1], Disp: 32 * i}
		a, b, low := build.YMM(), build.YMM(), build.YMM()
		build.VMOVUPS(first, a)
		build.VMOVUPS(second, b)
		build.VMINPS(a, b, low)
		build.VMAXPS(a, b, b)
		build.VMOVUPS(low, first)
		build.VMOVUPS(b, second)
	}
	build.ADDQ(operand.U8(4), pairs)
	countDown(count, "pair")
	leave()
}

func generateX86() error {
	sets := []*x86{
		{isa: isa{name: "AVX2", width: 8, vectors: 2, folds: folds, shared: "AVX2"}, vector: build.YMM, inStep: 2, held: 5},
		{isa: isa{name: "AVX512", width: 16, vectors: 4, tangents: 2, folds: folds, shared: "AVX2"}, vector: build.ZMM, inStep: 4, held: 10, prefetches: true},
	}
	build.ConstraintExpr("!purego")
	for _, m := range sets {
		m.emitAll(m)
		for i := range m.tangents {
			m.emitLayer(i + 1)
		}
	}
	emitTranspose()
	emitEliminate()
	emitExchange()
	emitShuffle()
	emitWideTranspose()
	build.Generate()
	return writeTables("amd64", sets[0].isa, sets[1].isa)
}
