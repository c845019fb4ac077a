package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
)

// neon writes arm64 assembly as text, since avo has no arm64. Go's assembler
// lacks most floating-point vector instructions, so those are encoded here.
//
// R0 is the destination, R1 the scalars, R2 to R5 the inputs and R6 the byte
// offset within a row.
type neon struct {
	isa
	out strings.Builder
}

func (m *neon) printf(format string, args ...any) { fmt.Fprintf(&m.out, "\t"+format+"\n", args...) }

// word encodes a vector instruction on Vd, Vn and Vm.
func word(name string, base uint32, d, n, m int) string {
	return fmt.Sprintf("WORD $0x%08x // %s V%d, V%d, V%d", base|uint32(m<<16|n<<5|d), name, d, n, m)
}

func fmla(d, n, m int) string { return word("fmla", 0x4e20cc00, d, n, m) }

var encodings = map[string]uint32{
	"add": 0x4e20d400, "sub": 0x4ea0d400, "mul": 0x6e20dc00, "div": 0x6e20fc00,
	"min": 0x4ea0f400, "max": 0x4e20f400, "and": 0x4e201c00, "xor": 0x6e201c00,
	"sqrt": 0x6ea1f800, "signMask": 0x4f210400, "shiftLeft": 0x4f205400,
}

// instruction writes a step to the register d, from its operands in the registers r.
func instruction(s step, d int, r []int) string {
	switch {
	case s.op == "input":
		return fmt.Sprintf("ADD R6, R%d, R7\n\tVLD1 (R7), [V%d.S4]", 2+s.n, d)
	case s.op == "param":
		return fmt.Sprintf("ADD $%d, R1, R7\n\tVLD1R (R7), [V%d.S4]", 4*s.n, d)
	case s.op == "bits":
		return fmt.Sprintf("MOVD $0x%x, R7\n\tVDUP R7, V%d.S4", s.n, d)
	case s.op == "fma" && d == r[2]:
		return fmla(d, r[0], r[1])
	case s.op == "fma":
		return fmt.Sprintf("VMOV V%d.B16, V%d.B16\n\t%s", r[2], d, fmla(d, r[0], r[1]))
	case len(r) == 1:
		return fmt.Sprintf("WORD $0x%08x // %s V%d, V%d", encodings[s.op]|s.n<<16|uint32(r[0]<<5|d), s.op, d, r[0])
	}
	return word(s.op, encodings[s.op], d, r[0], r[1])
}

// allocate gives each constant and scalar a register for good, and each other
// value one until its last use. It returns the code that runs once, that for
// each row, and that for each vector.
func allocate(l *lanes) (code map[string][]string, result int) {
	var busy [32]bool
	physical, code := make([]int, len(l.steps)), map[string][]string{}
	for _, when := range []string{"bits", "param", "vector"} {
		for i, s := range l.steps {
			if s.op != when && (when != "vector" || s.op == "bits" || s.op == "param") {
				continue
			}
			physical[i] = slices.Index(busy[:], false)
			if s.op == "fma" && l.spent(s.operands[2], i) {
				physical[i] = physical[s.operands[2]]
			}
			var operands []int
			for _, o := range s.operands {
				operands, busy[physical[o]] = append(operands, physical[o]), !l.spent(o, i)
			}
			busy[physical[i]], code[when] = true, append(code[when], instruction(s, physical[i], operands))
		}
	}
	return code, physical[len(physical)-1]
}

// begin opens a function, and returns a way to load its arguments by name.
func (m *neon) begin(name, signature string) (load func(argument string, register int)) {
	offsets := map[string]int{}
	for i, field := range strings.Split(strings.TrimSuffix(strings.TrimPrefix(signature, "func("), ")"), ", ") {
		offsets[strings.Fields(field)[0]] = 8 * i
	}
	fmt.Fprintf(&m.out, "\nTEXT ·%s(SB), NOSPLIT, $0-%d\n", name, 8*len(offsets))
	return func(argument string, register int) {
		m.printf("MOVD %s+%d(FP), R%d", argument, offsets[argument], register)
	}
}

func (m *neon) label(name string) { fmt.Fprintf(&m.out, "%s:\n", name) }

func (m *neon) countDown(register int, label string) {
	m.printf("SUBS $1, R%d\n\tBNE %s", register, label)
}

func (m *neon) emitMap(f formula) {
	code, result := allocate(record(f))
	load := m.begin(m.mapName(f), mapSignature)
	pointers, strides := []string{"dst", "k", "x0", "x1", "x2", "x3"}[:2+f.inputs], []string{"dstStride", "kStride", "stride0", "stride1", "stride2", "stride3"}
	for r, name := range pointers {
		load(name, r)
		load(strides[r], 10+r)
	}
	load("rows", 8)
	load("cols", 9)
	m.printf("%s", strings.Join(append(code["bits"], "LSL $2, R9"), "\n\t"))
	m.label("row")
	m.printf("%s", strings.Join(append(code["param"], "MOVD ZR, R6"), "\n\t"))
	m.label("column")
	m.printf("%s\n\tADD R6, R0, R7\n\tVST1 [V%d.S4], (R7)", strings.Join(code["vector"], "\n\t"), result)
	m.printf("ADD $16, R6\n\tCMP R9, R6\n\tBLT column")
	for r := range pointers {
		m.printf("ADD R%d, R%d", 10+r, r)
	}
	m.countDown(8, "row")
	m.printf("RET")
}

// list names consecutive vector registers.
func list(first, count int) string {
	var names []string
	for r := first; r < first+count; r++ {
		names = append(names, fmt.Sprintf("V%d.S4", r))
	}
	return "[" + strings.Join(names, ", ") + "]"
}

// emitTile keeps the sums in V0 to V23, a row of B in V24 to V27, and elements of A in the rest.
func (m *neon) emitTile(t tile) {
	rows, vectors := t.rows, t.vectors
	load := m.begin(m.tileName(t))
	for r, name := range []string{"c", "start", "a", "cStride", "startStride", "aRow", "aColumn", "bStride", "aStrip", "strips"} {
		if name != "bStride" || !t.gathers {
			load(name, r)
		}
	}
	m.label("strip")
	m.printf("MOVD R2, R10")
	for i := range rows {
		m.printf("VLD1 (R1), %s\n\tADD R4, R1", list(4*i, vectors))
		if i > 0 {
			m.printf("ADD R5, R%d, R%d", 9+i, 10+i)
		}
	}
	load("b", 19)
	load("depth", 20)
	if t.gathers {
		load("offsets", 21)
		m.label("step")
		m.printf("MOVD.P 8(R21), R7\n\tADD R7<<2, R19, R7\n\tVLD1 (R7), %s", list(24, vectors))
	} else {
		m.label("step")
		m.printf("VLD1.P (R19)(R7), %s", list(24, vectors))
	}
	for i := range rows {
		m.printf("VLD1R.P (R%d)(R6), [V%d.S4]", 10+i, 28+i%4)
		for v := range vectors {
			m.printf("%s", fmla(4*i+v, 24+v, 28+i%4))
		}
	}
	m.countDown(20, "step")
	for i := range rows {
		m.printf("VST1 %s, (R0)\n\tADD R3, R0", list(4*i, vectors))
	}
	m.printf("ADD R8, R2")
	m.countDown(9, "strip")
	m.printf("RET")
}

// emitTranspose turns 8×8 blocks that lie a step apart, in halves of four columns.
func (m *neon) emitTranspose() {
	load := m.begin("transposeNEON", transposeSignature)
	for r, name := range []string{"dst", "src", "dstStride", "srcStride", "blocks", "dstStep", "srcStep"} {
		load(name, r)
	}
	m.label("block")
	m.printf("MOVD R0, R7")
	for half := range 2 {
		m.printf("ADD $%d, R1, R8", 16*half)
		for r := range 8 {
			m.printf("VLD1.P (R8)(R3), [V%d.S4]", r)
		}
		for quarter := range 2 { // Interleaving twice turns a 4×4 quarter.
			for i := range 4 {
				m.printf("VZIP%d V%d.S4, V%d.S4, V%d.S4", 1+i%2, 4*quarter+i/2+2, 4*quarter+i/2, 8+i)
			}
			for i := range 4 {
				m.printf("VZIP%d V%d.S4, V%d.S4, V%d.S4", 1+i%2, 8+i/2+2, 8+i/2, 16+2*i+quarter)
			}
		}
		for i := range 4 {
			m.printf("VST1 %s, (R7)\n\tADD R2, R7", list(16+2*i, 2))
		}
	}
	m.printf("ADD R5, R0\n\tADD R6, R1")
	m.countDown(4, "block")
	m.printf("RET")
}

// emitEliminate is Eliminate, on rows of 32 float64. The factors stay in V0 to V15.
func (m *neon) emitEliminate() {
	load := m.begin("eliminateNEON", eliminateSignature)
	for r, name := range []string{"dst", "src", "factors", "rows", "from"} {
		load(name, r)
	}
	for quarter := range 4 {
		m.printf("VLD1.P 64(R2), %s", list(4*quarter, 4))
	}
	m.label("row")
	for quarter := range 4 {
		m.printf("VLD1.P 64(R4), %s\n\tVLD1.P 64(R1), %s", list(16, 4), list(20, 4))
		for i := range 4 {
			m.printf("%s", word("fmls, float64", 0x4ee0cc00, 16+i, 20+i, 4*quarter+i))
		}
		m.printf("VST1.P %s, 64(R0)", list(16, 4))
	}
	m.countDown(3, "row")
	m.printf("RET")
}

// emitExchange is Select's loop, on rows of 64 float32.
func (m *neon) emitExchange() {
	load := m.begin("exchangeNEON", exchangeSignature)
	for r, name := range []string{"rows", "pairs", "count"} {
		load(name, r)
	}
	m.label("pair")
	m.printf("MOVHU.P 2(R1), R3\n\tMOVHU.P 2(R1), R4\n\tADD R3<<8, R0, R3\n\tADD R4<<8, R0, R4")
	for range 4 {
		m.printf("VLD1 (R3), %s\n\tVLD1 (R4), %s", list(0, 4), list(4, 4))
		for i := range 4 {
			m.printf("%s\n\t%s", word("min", encodings["min"], 8+i, i, 4+i), word("max", encodings["max"], 12+i, i, 4+i))
		}
		m.printf("VST1.P %s, 64(R3)\n\tVST1.P %s, 64(R4)", list(8, 4), list(12, 4))
	}
	m.countDown(2, "pair")
	m.printf("RET")
}

func generateNEON() error {
	m := &neon{isa: isa{name: "NEON", width: 4, vectors: 4, shared: "NEON"}}
	m.out.WriteString("// Code generated by gen. DO NOT EDIT.\n\n//go:build !purego\n\n#include \"textflag.h\"\n")
	m.emitAll(m)
	m.emitTranspose()
	m.emitEliminate()
	m.emitExchange()
	if err := os.WriteFile("../generated_arm64.s", []byte(m.out.String()), 0o644); err != nil {
		return err
	}
	return writeTables("arm64", m.isa)
}
