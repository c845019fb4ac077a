package kernel

// StackLayer maps a row h to (h·Weight + Bias)·Scale + Shift. Weight is [in, out], and the rest have one row.
type StackLayer struct{ Weight, Bias, Scale, Shift []float32 }

// fold writes the weight and the bias that do the whole layer's work.
func (l StackLayer) fold(weight, bias []float32) {
	if l.Scale == nil {
		copy(weight, l.Weight)
		copy(bias, l.Bias)
		return
	}
	out := len(bias)
	MapRows(Mul, len(weight)/out, out, View{weight, out}, View{}, View{l.Weight, out}, View{Data: l.Scale})
	Map(AddProduct, bias, nil, l.Shift, l.Bias, l.Scale)
}

// Stack evaluates a map from d dimensions to d, and the trace of its Jacobian: some layers with SiLU
// after each, and then a linear one. It carries a panel of rows, one in each lane, through all
// the layers with their d tangents, so that nothing leaves the nearest caches. It is for one goroutine.
type Stack struct {
	widths []int // of the input and of each layer's output, the last included
	panel  int
	fused  *fusedStack // which, if there is one, replaces what follows
	// Each layer's weights are transposed and have its scale folded in. Its biases each fill a row of the panel.
	weights, biases [][]float32
	firstTangents   []float32 // which are the same for all rows, until the first SiLU
	scaled          []float32
	state           [][]float32 // the value, and then the tangents
	spare, gates    []float32
}

// NewStack returns a stack for the backend in use. The first and last widths are equal, and there are at least three.
func NewStack(widths []int) *Stack {
	s, widest := &Stack{widths: widths, panel: Panel(), fused: newFusedStack(widths)}, widths[0]+1
	if s.fused != nil {
		return s
	}
	for i, out := range widths[1:] {
		s.weights = append(s.weights, make([]float32, out*widths[i]))
		s.biases = append(s.biases, make([]float32, out*s.panel))
		widest = max(widest, widths[i])
	}
	for range 1 + widths[0] {
		s.state = append(s.state, make([]float32, widest*s.panel))
	}
	s.spare, s.gates = make([]float32, widest*s.panel), make([]float32, widest*s.panel)
	s.firstTangents, s.scaled = make([]float32, widths[0]*widths[1]*s.panel), make([]float32, widest*widest)
	return s
}

// Current reports whether s suits the backend in use.
func (s *Stack) Current() bool { return s.panel == Panel() }

// Load takes the layers' numbers. The last layer has no Scale or Shift.
func (s *Stack) Load(layers []StackLayer) {
	if s.fused != nil {
		s.fused.load(layers)
		return
	}
	for i, l := range layers {
		in, out := s.widths[i], s.widths[i+1]
		weight, bias := s.scaled[:in*out], s.spare[:out]
		l.fold(weight, bias)
		Transpose(View{s.weights[i], in}, View{weight, out}, in, out)
		Spread(s.biases[i], bias, s.panel)
		if i == 0 {
			Spread(s.firstTangents, weight, s.panel)
		}
	}
}

// Evaluate writes the d values and the trace at each row of x.
func (s *Stack) Evaluate(values, traces, x []float32) {
	if s.fused != nil {
		s.fused.evaluate(values, traces, x)
		return
	}
	d := s.widths[0]
	for first, rows := 0, len(x)/d; first < rows; first += s.panel {
		count := min(s.panel, rows-first)
		lanes := Padded(count)
		clear(s.state[0][:d*s.panel])
		Transpose(View{s.state[0], s.panel}, View{x[first*d:], d}, count, d)
		for i := range len(s.weights) - 1 {
			s.hidden(i, lanes)
		}
		result := s.last(lanes)
		Transpose(View{values[first*d:], d}, result, d, count)
		copy(traces[first:][:count], result.at(d, 0).Data)
	}
}

// hidden takes the state through layer i and its SiLU.
func (s *Stack) hidden(i, lanes int) {
	in, out := s.widths[i], s.widths[i+1]
	weights, rows, cols := strided{s.weights[i], in, 1}, out, lanes
	if lanes == s.panel {
		rows, cols = 1, out*lanes
	}
	view := func(data []float32) View { return View{data, s.panel} }
	z, h, gates := view(s.spare), view(s.state[0]), view(s.gates)
	weights.multiply(z, view(s.biases[i]), h, out, lanes, in)
	MapRows(Gate, rows, cols, gates, View{}, z)
	MapRows(Gated, rows, cols, h, View{}, z, gates)
	for axis, tangent := range s.state[1:] {
		before := z
		if i == 0 {
			before = view(s.firstTangents[axis*out*s.panel:])
		} else {
			weights.multiply(before, View{Data: zeros[:]}, view(tangent), out, lanes, in)
		}
		MapRows(SiLUTangent, rows, cols, view(tangent), View{}, before, h, gates)
	}
}

// last returns d rows of values and one of traces. Of the tangent along an axis, only that axis's output is needed.
func (s *Stack) last(lanes int) View {
	i, d := len(s.weights)-1, s.widths[0]
	in, result := s.widths[i], View{s.spare, s.panel}
	strided{s.weights[i], in, 1}.multiply(result, View{s.biases[i], s.panel}, View{s.state[0], s.panel}, d, lanes, in)
	trace := result.at(d, 0)
	for axis, tangent := range s.state[1:] {
		term := View{s.gates[axis*s.panel:], s.panel}
		strided{s.weights[i][axis*in:], in, 1}.multiply(term, View{Data: zeros[:]}, View{tangent, s.panel}, 1, lanes, in)
	}
	clear(trace.Data[:lanes])
	trace.Stride = 0
	MapRows(Add, d, lanes, trace, View{}, trace, View{s.gates, s.panel})
	return result
}
