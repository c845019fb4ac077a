package main

import (
	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const shuffleSignature = "func(dst, src *float32, shuffles *shuffle, dstStride, srcStride, count, rows int)"

// emitShuffle is the loop of Moves. Only AVX-512 has it, since it needs fast masked stores.
func emitShuffle() {
	const to, from, stored, read, sources, size = 0, 8, 16, 20, 24, 40 // the layout of a shuffle
	build.TEXT("shuffleAVX512", attr.NOSPLIT, "func(dst, src *float32, shuffles *byte, dstStride, srcStride, count, rows int)")
	dst, src, rows := argument("dst"), argument("src"), argument("rows")
	build.Label("row")
	next, count := argument("shuffles"), argument("count")
	build.Label("shuffle")
	field := func(offset int) operand.Mem { return operand.Mem{Base: next, Disp: offset} }
	target, source, storeMask, readMask, lanes, x := build.GP64(), build.GP64(), build.K(), build.K(), build.ZMM(), build.ZMM()
	build.MOVQ(field(to), target)
	build.MOVQ(field(from), source)
	build.KMOVW(field(stored), storeMask)
	build.KMOVW(field(read), readMask)
	build.VPMOVZXBD(field(sources), lanes)
	build.VMOVUPS_Z(operand.Mem{Base: src, Index: source, Scale: 4}, readMask, x)
	build.VPERMPS(x, lanes, x)
	build.VMOVUPS(x, storeMask, operand.Mem{Base: dst, Index: target, Scale: 4})
	build.ADDQ(operand.U8(size), next)
	countDown(count, "shuffle")
	advance(dst, "dstStride")
	advance(src, "srcStride")
	countDown(rows, "row")
	leave()
}

// emitWideTranspose is emitTranspose on blocks of 16×16, which writes whole cache lines.
func emitWideTranspose() { emitBlocks("transposeAVX512", turnWideBlock) }

func turnWideBlock(from, to, srcStride, dstStride reg.Register) {
	var r [4][4]reg.VecVirtual // r[q][i] has the columns from 4q of the rows i, i + 4, i + 8 and i + 12.
	for row := range 16 {
		for q := range r {
			quarter := operand.Mem{Base: from, Disp: 16 * q}
			if row < 4 {
				r[q][row] = build.ZMM()
				build.VBROADCASTF32X4(quarter, r[q][row])
			} else {
				build.VINSERTF32X4(operand.U8(row/4), quarter, r[q][row%4], r[q][row%4])
			}
		}
		build.ADDQ(srcStride, from)
	}
	for _, four := range r {
		for range 2 {
			var next [4]reg.VecVirtual
			for i := range 2 {
				next[2*i], next[2*i+1] = build.ZMM(), build.ZMM()
				build.VUNPCKLPS(four[i+2], four[i], next[2*i])
				build.VUNPCKHPS(four[i+2], four[i], next[2*i+1])
			}
			four = next
		}
		for _, column := range four {
			build.VMOVUPS(column, operand.Mem{Base: to})
			build.ADDQ(dstStride, to)
		}
	}
}
