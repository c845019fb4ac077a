package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// emulated holds backends that run in an interpreter.
var emulated []*backend

func onEachBackend(t *testing.T, test func(t *testing.T)) {
	defer func(b *backend) { active = b }(active)
	for _, b := range slices.Concat(backends, emulated) {
		active = b
		t.Run(b.name, test)
	}
}

func normals(rng *rand.Rand, n int, scale float64) []float32 {
	x := make([]float32, n)
	for i := range x {
		x[i] = float32(scale * rng.NormFloat64())
	}
	return x
}

func near(got float32, want, tolerance float64) bool {
	if w := float64(float32(want)); math.IsNaN(w) || math.IsInf(w, 0) {
		return float64(got) == w || math.IsNaN(w) && got != got
	}
	return math.Abs(float64(got)-want) <= tolerance
}

func TestMapsMatchTheirDefinitions(t *testing.T) {
	onEachBackend(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 2))
		for op, def := range definitions {
			for _, cols := range []int{1, 7, 16, 37, 48} {
				const rows, guard = 3, 7
				var in []View
				for range def.inputs {
					in = append(in, View{normals(rng, rows*cols, 2), cols})
				}
				k, dst := normals(rng, 3*rows, 1), slices.Repeat([]float32{guard}, rows*(cols+1))
				for r := range rows {
					k[3*r+2] *= k[3*r+2] // Adam's ε is positive
				}
				MapRows(Op(op), rows, cols, View{dst, cols + 1}, View{k, 3}, in...)
				for i := range rows * cols {
					var x [4]float64
					for j := range in {
						x[j] = float64(in[j].Data[i])
					}
					r := i / cols
					want := def.at(x[0], x[1], x[2], x[3], k[3*r:])
					if got := dst[i+r]; !near(got, want, 2e-6*(1+math.Abs(want))) || dst[r*(cols+1)+cols] != guard {
						t.Fatalf("op %d of %v with %d columns = %v, want %v", op, x, cols, got, want)
					}
				}
			}
		}
	})
}

func TestAccumulatingEqualsOneRowAtATime(t *testing.T) {
	onEachBackend(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 2))
		for op, def := range definitions {
			const rows, cols = 4, 13*Lanes + 3
			got, k := normals(rng, cols+1, 1), View{normals(rng, 3*rows, 1), 3}
			want, in := slices.Clone(got), []View{{Data: got}}
			for range def.inputs - 1 {
				in = append(in, View{normals(rng, rows*cols, 1), cols})
			}
			MapRows(Op(op), rows, cols, in[0], k, in...)
			for r := range rows {
				row := [][]float32{want}
				for _, x := range in[1:] {
					row = append(row, x.Data[r*cols:])
				}
				Map(Op(op), want[:cols], k.Data[3*r:], row...)
			}
			if !slices.EqualFunc(got, want, func(a, b float32) bool { return near(a, float64(b), 0) }) {
				t.Errorf("op %d gives %v, want %v", op, got, want)
			}
		}
	})
}

func TestSigmoidOverItsRange(t *testing.T) {
	x, got := make([]float32, 1<<12), make([]float32, 1<<12)
	for i := range x {
		x[i] = 40 * (float32(i)/float32(len(x)) - 0.5)
	}
	onEachBackend(t, func(t *testing.T) {
		Map(Sigmoid, got, nil, x)
		for i, a := range x {
			if want := sigmoid(float64(a)); !near(got[i], want, 1e-6*want) {
				t.Fatalf("σ(%v) = %v, want %v", a, got[i], want)
			}
		}
	})
}

func TestElementaryFunctionsAtExtremes(t *testing.T) {
	x := []float32{0, 1e-12, -1e-12, 1e-4, 15, -15, 70, -70, 100, -100, 1000, -1000, 1e30, -1e30, float32(math.NaN())}
	onEachBackend(t, func(t *testing.T) {
		for _, op := range []Op{Exp, Expm1, Tanh, Sigmoid, SiLU, SiLUSlope, Sin, Cos, NormalCDF, AtLeast,
			AtMost, Abs, LeakyReLU, Erf, GELU, TanhGELU, Softplus, Mish} {
			got, k := make([]float32, len(x)), []float32{0}
			Map(op, got, k, x)
			floor := map[Op]float64{Cos: 3e-7, Sin: 3e-7, NormalCDF: 3e-7}[op] + 1e-20
			for i, a := range x {
				if (op == Sin || op == Cos) && math.Abs(float64(a)) > 1e4 {
					continue
				}
				if want := definitions[op].at(float64(a), 0, 0, 0, k); !near(got[i], want, 2e-6*math.Abs(want)+floor) {
					t.Errorf("op %d of %v = %v, want %v", op, a, got[i], want)
				}
			}
		}
	})
}

func TestGemm(t *testing.T) {
	onEachBackend(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(3, 4))
		sizes := [][3]int{{1, 1, 1}, {2, 64, 3}, {3, 17, 300}, {4, 48, 9}, {5, 2, 64}, {13, 270, 5}, {71, 80, 11}, {83, 19, 8}, {209, 21, 3}}
		for _, size := range sizes {
			for form := range 8 {
				m, n, k := size[0], size[1], size[2]
				a, b := Operand{normals(rng, m*k, 1), form&1 != 0}, Operand{normals(rng, k*n, 1), form&2 != 0}
				var bias []float32
				if form&4 != 0 {
					bias = normals(rng, n, 1)
				}
				c := normals(rng, m*n, 1)
				Gemm(c, a, b, View{Data: bias}, m, n, k)
				ar, ac := a.strides(m, k)
				br, bc := b.strides(k, n)
				for i, got := range c {
					var want float64
					if bias != nil {
						want = float64(bias[i%n])
					}
					for p := range k {
						want += float64(a.Data[i/n*ar+p*ac]) * float64(b.Data[p*br+i%n*bc])
					}
					if !near(got, want, 1e-4) {
						t.Fatalf("size %v, form %d: c[%d] = %v, want %v", size, form, i, got, want)
					}
				}
			}
		}
	})
}

func TestGemmGathered(t *testing.T) {
	onEachBackend(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(3, 4))
		for _, size := range [][3]int{{1, 1, 1}, {2, 70, 3}, {3, 17, 700}, {5, 40, 9}, {7, 56, 4}, {20, 30, 5}, {101, 9, 2}} {
			m, n, k := size[0], size[1], size[2]
			a, b, offsets := normals(rng, m*k, 1), normals(rng, 2*k+Padded(n), 1), rng.Perm(2 * k)[:k]
			for _, bias := range [][]float32{nil, normals(rng, m, 1)} {
				c := View{normals(rng, m*Padded(n), 1), Padded(n)}
				GemmGathered(c, a, b, offsets, bias, m, n)
				for i := range m * n {
					row, col, want := i/n, i%n, 0.0
					if bias != nil {
						want = float64(bias[row])
					}
					for p, offset := range offsets {
						want += float64(a[row*k+p]) * float64(b[offset+col])
					}
					if got := c.Data[row*c.Stride+col]; !near(got, want, 2e-4) {
						t.Fatalf("size %v: c[%d, %d] = %v, want %v", size, row, col, got, want)
					}
				}
			}
		}
	})
}

func TestResultsDoNotDependOnPosition(t *testing.T) {
	onEachBackend(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(5, 6))
		const m, n, k = 15, 35, 20
		a, b, all, last := normals(rng, m*k, 1), Operand{Data: normals(rng, k*n, 1)}, make([]float32, m*n), make([]float32, n)
		Gemm(all, Operand{Data: a}, b, View{}, m, n, k)
		Gemm(last, Operand{Data: a[(m-1)*k:]}, b, View{}, 1, n, k)
		Map(SiLU, all, nil, all)
		Map(SiLU, last, nil, last)
		if !slices.Equal(all[(m-1)*n:], last) {
			t.Errorf("a row alone gives %v, and in a batch %v", last, all[(m-1)*n:])
		}
	})
}

func TestSweepsElimination(t *testing.T) {
	onEachBackend(t, func(t *testing.T) {
		var factors Wide
		dst, from, src := make([]Wide, 3), make([]Wide, 3), make([]Wide, 3)
		for i := range factors {
			factors[i], src[0][i], src[1][i], src[2][i], from[1][i] = float64(i), 1, 2, 3, 100
		}
		Eliminate(dst[:2], from, src, &factors)
		for i, f := range factors {
			if dst[0][i] != -f || dst[1][i] != 100-2*f || dst[2][i] != 0 {
				t.Fatalf("lane %d is %v, %v and %v", i, dst[0][i], dst[1][i], dst[2][i])
			}
		}
	})
}

func TestTranspose(t *testing.T) {
	onEachBackend(t, func(t *testing.T) {
		for _, size := range [][2]int{{1, 9}, {8, 8}, {10, 45}, {19, 16}, {17, 50}, {49, 32}, {45, 10}, {20, 2}} {
			rows, cols := size[0], size[1]
			src, dst := normals(rand.New(rand.NewPCG(7, 8)), rows*cols, 1), make([]float32, rows*cols)
			Transpose(View{dst, rows}, View{src, cols}, rows, cols)
			for i, x := range src {
				if dst[i%cols*rows+i/cols] != x {
					t.Fatalf("size %v: element %d is misplaced", size, i)
				}
			}
		}
	})
}

func BenchmarkGemm(b *testing.B) {
	for _, size := range [][3]int{{500, 256, 256}, {256, 256, 500}, {640, 64, 64}, {640, 2, 64}, {640, 512, 512}, {1, 256, 256}} {
		for form, name := range []string{"AB", "AtB", "ABt"} {
			m, n, k := size[0], size[1], size[2]
			rng := rand.New(rand.NewPCG(1, 1))
			x, y, c := Operand{normals(rng, m*k, 1), form == 1}, Operand{normals(rng, k*n, 1), form == 2}, make([]float32, m*n)
			b.Run(fmt.Sprintf("%s/%dx%dx%d", name, m, n, k), func(b *testing.B) {
				for b.Loop() {
					Gemm(c, x, y, View{}, m, n, k)
				}
				b.ReportMetric(float64(2*m*n*k*b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
			})
		}
	}
}

func BenchmarkMap(b *testing.B) {
	const rows, cols = 32, 64
	x, y := View{normals(rand.New(rand.NewPCG(1, 1)), rows*cols, 1), cols}, View{make([]float32, rows*cols), cols}
	for name, op := range map[string]Op{"Mul": Mul, "SiLU": SiLU, "FiLM": FiLM, "FiLMGain": FiLMGain, "ExpGap": ExpGap} {
		in := []View{x, {Data: x.Data}, {Data: x.Data}}[:definitions[op].inputs]
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				MapRows(op, rows, cols, y, View{}, in...)
			}
		})
	}
}

// BenchmarkPeak runs one tile from the first-level cache on every core: the most that Gemm could reach.
func BenchmarkPeak(b *testing.B) {
	if active.width == 0 {
		b.Skip("no vector kernels")
	}
	const depth = 96
	tiles := active.tiles[tileRows-1]
	cols := len(tiles) * active.width
	b.RunParallel(func(pb *testing.PB) {
		x, y, c := make([]float32, tileRows*depth), make([]float32, depth*cols), make([]float32, tileRows*cols)
		for pb.Next() {
			tiles[len(tiles)-1](&c[0], &c[0], &x[0], &y[0], 4*cols, 4*cols, 4*depth, 4, 4*cols, depth, 0, 1, 0, 0)
		}
	})
	b.ReportMetric(float64(2*tileRows*cols*depth*b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
}
