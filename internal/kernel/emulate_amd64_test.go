//go:build !purego

package kernel

import (
	"math"
	"os"
	"reflect"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unsafe"
)

// Many processors lack AVX-512, so the tests also run its assembly text in
// the small interpreter below.
func init() {
	source, err := os.ReadFile("generated_amd64.s")
	if err != nil {
		panic(err)
	}
	find := func(f any) []instruction {
		name := runtime.FuncForPC(reflect.ValueOf(f).Pointer()).Name()
		_, body, _ := strings.Cut(string(source), "TEXT ·"+strings.TrimSuffix(name[strings.LastIndex(name, "kernel.")+7:], ".abi0")+"(SB)")
		body, _, _ = strings.Cut(body, "\tRET")
		return parse(body)
	}
	b := &backend{name: "avx512-interpreted", width: backendAVX512.width}
	emulate := func(f mapFunc) mapFunc {
		code := find(f)
		return func(dst, k, x0, x1, x2, x3 *float32, s0, s1, s2, s3, s4, s5, rows, cols int) {
			interpret(code, []*float32{dst, k, x0, x1, x2, x3}, s0, s1, s2, s3, s4, s5, rows, cols)
		}
	}
	for op, f := range backendAVX512.maps {
		if b.maps[op] = emulate(f); backendAVX512.folds[op] != nil {
			b.folds[op] = emulate(backendAVX512.folds[op])
		}
	}
	for rows, row := range backendAVX512.tiles {
		for _, f := range row {
			code := find(f)
			b.tiles[rows] = append(b.tiles[rows], func(c, start, x, y *float32, s0, s1, s2, s3, s4, depth, s5, strips, ahead, step int) {
				interpret(code, []*float32{c, start, x, y}, s0, s1, s2, s3, s4, depth, s5, strips, ahead, step)
			})
		}
	}
	for rows, row := range backendAVX512.gathers {
		for _, f := range row {
			code := find(f)
			b.gathers[rows] = append(b.gathers[rows], func(c, start, x, y *float32, offsets *int, s0, s1, s2, s3, depth, s4, strips int) {
				interpret(code, []*float32{c, start, x, y, (*float32)(unsafe.Pointer(offsets))}, s0, s1, s2, s3, depth, s4, strips)
			})
		}
	}
	for _, f := range backendAVX512.layers {
		code := find(f)
		b.layers = append(b.layers, func(dst, src, weight, bias *float32, stride, depth, strips int) {
			interpret(code, []*float32{dst, src, weight, bias}, stride, depth, strips)
		})
	}
	emulated = append(emulated, b)
}

// avo takes registers that only AVX-512 has when a formula needs more than AVX2's sixteen.
func TestAVX2KernelsFitTheirRegisters(t *testing.T) {
	source, err := os.ReadFile("generated_amd64.s")
	if beyond := regexp.MustCompile(`.*\bY(1[6-9]|[23]\d)\b.*`).Find(source); err != nil || beyond != nil {
		t.Fatalf("%s (%v)", beyond, err)
	}
}

type operand struct {
	kind        byte // $ immediate, c constant, f argument, m memory, r register or label
	n, scale    int
	name, index string
}

type instruction struct {
	name string
	args []operand
}

var (
	argumentForm = regexp.MustCompile(`^\w+\+(\d+)\(FP\)$`)
	memoryForm   = regexp.MustCompile(`^(-?\d*)\((\w+)\)(?:\((\w+)\*(\d)\))?$`)
)

func parse(body string) (code []instruction) {
	number := func(s string, base int) int {
		n, _ := strconv.ParseInt(s, base, 64)
		return int(n)
	}
	for _, line := range strings.Split(body, "\n")[1:] {
		words := strings.Fields(strings.ReplaceAll(line, ",", " "))
		if len(words) == 0 {
			continue
		}
		in := instruction{name: words[0]}
		for _, w := range words[1:] {
			o := operand{kind: 'r', name: w}
			if w[0] == '$' {
				o = operand{kind: '$', n: number(w[1:], 0)}
			} else if strings.HasSuffix(w, "(SB)") {
				o = operand{kind: 'c', n: number(w[1:9], 16)}
			} else if m := argumentForm.FindStringSubmatch(w); m != nil {
				o = operand{kind: 'f', n: number(m[1], 10) / 8}
			} else if m := memoryForm.FindStringSubmatch(w); m != nil {
				o = operand{kind: 'm', n: number(m[1], 10), name: m[2], index: m[3], scale: number(m[4], 10)}
			}
			in.args = append(in.args, o)
		}
		code = append(code, in)
	}
	return code
}

// word is a general register: a number, or a pointer and an offset from it.
type word struct {
	base *float32
	n    int
}

// laneOps take their operands in Intel's order; z is the destination's old value.
var laneOps = map[string]func(x, y, z float32) float32{
	"VADDPS":      func(x, y, _ float32) float32 { return x + y },
	"VSUBPS":      func(x, y, _ float32) float32 { return x - y },
	"VMULPS":      func(x, y, _ float32) float32 { return x * y },
	"VDIVPS":      func(x, y, _ float32) float32 { return x / y },
	"VMINPS":      func(x, y, _ float32) float32 { return map[bool]float32{true: x, false: y}[x < y] },
	"VMAXPS":      func(x, y, _ float32) float32 { return map[bool]float32{true: x, false: y}[x > y] },
	"VFMADD231PS": func(x, y, z float32) float32 { return float32(float64(x)*float64(y) + float64(z)) },
	"VFMADD213PS": func(x, y, z float32) float32 { return float32(float64(x)*float64(z) + float64(y)) },
	"VSQRTPS":     func(_, y, _ float32) float32 { return float32(math.Sqrt(float64(y))) },
	"VMOVAPS":     func(_, y, _ float32) float32 { return y },
	"VANDPS":      bitwise(func(x, y uint32) uint32 { return x & y }),
	"VXORPS":      bitwise(func(x, y uint32) uint32 { return x ^ y }),
	"VPSLLD":      bitwise(func(x, y uint32) uint32 { return x << y }),
	"VPSRAD":      bitwise(func(x, y uint32) uint32 { return uint32(int32(x) >> y) }),
}

func bitwise(f func(x, y uint32) uint32) func(x, y, z float32) float32 {
	return func(x, y, _ float32) float32 {
		return math.Float32frombits(f(math.Float32bits(x), math.Float32bits(y)))
	}
}

func interpret(code []instruction, pointers []*float32, numbers ...int) {
	general, vectors, flag := map[string]word{}, map[string][16]float32{}, 0
	scalar := func(o operand) word {
		switch {
		case o.kind == '$':
			return word{n: o.n}
		case o.kind == 'f' && o.n < len(pointers):
			return word{base: pointers[o.n]}
		case o.kind == 'f':
			return word{n: numbers[o.n-len(pointers)]}
		}
		return word{general[o.name].base, general[o.name].n + o.n + general[o.index].n*o.scale}
	}
	address := func(o operand) unsafe.Pointer { return unsafe.Add(unsafe.Pointer(scalar(o).base), scalar(o).n) }
	splat := func(x float32) (v [16]float32) {
		Fill(v[:], x)
		return v
	}
	vector := func(o operand) [16]float32 {
		if o.kind == 'r' {
			return vectors[o.name]
		}
		return splat(math.Float32frombits(uint32(o.n)))
	}
	for pc := 0; pc < len(code); pc++ {
		name, args := code[pc].name, code[pc].args
		if len(args) == 0 || strings.HasPrefix(name, "PREFETCH") {
			continue // a label, VZEROUPPER, or a hint
		}
		first, last := args[0], args[len(args)-1]
		switch {
		case name == "MOVQ" && first.kind == 'm':
			general[last.name] = word{n: *(*int)(address(first))}
		case name == "MOVQ" || name == "LEAQ":
			general[last.name] = scalar(first)
		case name == "XORQ" && first == last:
			general[last.name] = word{}
		case name == "ADDQ":
			general[last.name] = word{scalar(last).base, scalar(last).n + scalar(first).n}
		case name == "DECQ":
			flag = scalar(last).n - 1
			general[last.name] = word{n: flag}
		case name == "CMPQ":
			flag = scalar(first).n - scalar(last).n
		case name == "JMP" || name == "JNE" || name == "JLT":
			if name == "JMP" || flag < 0 || flag > 0 && name == "JNE" {
				pc = slices.IndexFunc(code, func(in instruction) bool { return in.name == first.name+":" })
			}
		case name == "VMOVUPS" && last.kind == 'm':
			*(*[16]float32)(address(last)) = vector(first)
		case last.name[0] != 'Z':
			panic("not an AVX-512 instruction that the interpreter knows: " + name)
		case name == "VMOVUPS":
			vectors[last.name] = *(*[16]float32)(address(first))
		case name == "VBROADCASTSS" && first.kind == 'm':
			vectors[last.name] = splat(*(*float32)(address(first)))
		case name == "VBROADCASTSS":
			vectors[last.name] = vector(first)
		default:
			x, y, z, f := vector(args[1]), vector(first), vector(last), laneOps[name]
			for i := range z {
				z[i] = f(x[i], y[i], z[i])
			}
			vectors[last.name] = z
		}
	}
}
