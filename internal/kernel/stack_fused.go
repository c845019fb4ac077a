package kernel

import "slices"

// layerUnits is the number of outputs in one strip of a layerFunc.
const layerUnits = 8

// fusedStack does Stack's work, with the same results, where the registers hold a tile of values with all
// their tangents. SiLU is then applied before the tile is stored, and the state stays in the first-level cache.
type fusedStack struct {
	layer           layerFunc
	widths          []int
	weights, biases [][]float32 // with the scale folded in
	// A row of these is a vector of one unit's values, and then a vector for each tangent.
	input, lastBias View
	states          [2]View
}

// newFusedStack returns nil unless the backend in use has a kernel for these widths.
func newFusedStack(widths []int) *fusedStack {
	d, hidden := widths[0], widths[1:len(widths)-1]
	if d > len(active.layers) || slices.ContainsFunc(hidden, func(n int) bool { return n%layerUnits != 0 }) {
		return nil
	}
	rows := func(n int) View { return View{make([]float32, n*(1+d)*active.width), (1 + d) * active.width} }
	s := &fusedStack{layer: active.layers[d-1], widths: widths, input: rows(d), lastBias: rows(d)}
	s.states = [2]View{rows(slices.Max(hidden)), rows(slices.Max(hidden))}
	for i, out := range widths[1:] {
		s.weights, s.biases = append(s.weights, make([]float32, widths[i]*out)), append(s.biases, make([]float32, out))
	}
	for axis := range d {
		Fill(s.input.at(axis, (1+axis)*active.width).Data[:active.width], 1)
	}
	return s
}

func (s *fusedStack) load(layers []StackLayer) {
	for i, l := range layers {
		l.fold(s.weights[i], s.biases[i])
	}
	for axis, bias := range s.biases[len(layers)-1] {
		Fill(s.lastBias.at(axis, 0).Data[:active.width], bias)
	}
}

func (s *fusedStack) evaluate(values, traces, x []float32) {
	d, last, lanes := s.widths[0], len(s.weights)-1, active.width
	for first, rows := 0, len(x)/d; first < rows; first += lanes {
		count, h := min(lanes, rows-first), s.input
		Transpose(h, View{x[first*d:], d}, count, d)
		for i, out := range s.widths[1 : last+1] {
			s.layer(&s.states[i%2].Data[0], &h.Data[0], &s.weights[i][0], &s.biases[i][0], 4*out, s.widths[i], out/layerUnits)
			h = s.states[i%2]
		}
		result := s.states[last%2]
		strided{s.weights[last], 1, d}.multiply(result, s.lastBias, h, d, h.Stride, s.widths[last])
		Transpose(View{values[first*d:], d}, result, d, count)
		sums := traces[first:][:count]
		clear(sums)
		for axis := range d {
			Map(Add, sums, nil, sums, result.at(axis, (1+axis)*lanes).Data)
		}
	}
}
