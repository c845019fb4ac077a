package main

import (
	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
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
