package onnx

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/onnx/internal/ops"
)

type value = onnxfile.Value

// The usual names, in lower case.
var (
	stateNames  = strings.Fields("x x_t xt z z_t sample state latent latents hidden_states noisy_actions")
	timeNames   = strings.Fields("t time times timestep timesteps time_step sigma tau")
	outputNames = strings.Fields("v v_t velocity out output sample out_sample")
)

const namesCure = "name them with --tensor-names STATE,TIME,OUTPUT"

// roles says what each of a graph's inputs is for.
type roles struct {
	state, time, output value
	// joined is "first" or "last" if the time is not an input, but that position along axis 1 of the state's.
	joined string
	// generator is set if there is no time, so that the state is noise, and guessed if no names said so.
	generator, guessed bool
	// inputs lists all of them, and conditions the rest of those that the output needs.
	inputs, conditions []value
	note               string
}

// timed reports whether the time is an input of its own.
func (r *roles) timed() bool { return r.joined == "" && !r.generator }

func (r *roles) timeName() string {
	if r.joined != "" {
		return r.state.Name + ":" + r.joined
	}
	return r.time.Name
}

// tensorNames returns the names that the options or else the file state, or empty ones.
func tensorNames(f *onnxfile.File, o Options) ([]string, error) {
	names := o.TensorNames
	if stated := f.Metadata["sriw.tensor-names"]; names == nil && stated != "" {
		names = strings.Split(strings.ReplaceAll(stated, ", ", ","), ",")
	}
	if names == nil {
		return make([]string, 3), nil
	}
	if len(names) == 2 && !slices.Contains(names, "") {
		return []string{names[0], "", names[1]}, nil
	}
	if len(names) != 3 || slices.Contains(names, "") {
		return nil, errors.New("--tensor-names takes three names, such as x,t,v, or two for a generator")
	}
	return names, nil
}

// inputsOf leaves out the weights, which old files list too.
func inputsOf(g *onnxfile.Graph) []value {
	stored := map[string]bool{}
	for _, t := range g.Initializers {
		stored[t.Name] = true
	}
	return those(g.Inputs, func(v value) bool { return !stored[v.Name] })
}

func those(values []value, keep func(value) bool) []value {
	return slices.DeleteFunc(slices.Clone(values), func(v value) bool { return !keep(v) })
}

func named(name string) func(value) bool { return func(v value) bool { return v.Name == name } }

func usual(names []string) func(value) bool {
	return func(v value) bool { return slices.Contains(names, strings.ToLower(v.Name)) }
}

// narrow applies each test in turn that some of the values pass.
func narrow(values []value, tests ...func(value) bool) []value {
	for _, test := range tests {
		if passed := those(values, test); len(passed) > 0 {
			values = passed
		}
	}
	return values
}

func findOutput(g *onnxfile.Graph, name string) (value, error) {
	found := narrow(g.Outputs, usual(outputNames))
	if name != "" {
		found = those(g.Outputs, named(name))
	}
	if len(found) != 1 {
		return value{}, fmt.Errorf("it is not clear which output is the field's, of (%s); %s", list(g.Outputs), namesCure)
	}
	return found[0], nil
}

func findRoles(g *onnxfile.Graph, output value, names []string, given []flow.Input) (*roles, error) {
	r := &roles{output: output, inputs: inputsOf(g)}
	_, needed := ops.Needed(g, []string{output.Name})
	used := those(r.inputs, func(v value) bool {
		_, ok := needed[v.Name]
		return ok
	})
	for _, v := range used {
		if !v.Type.Known() || v.Shape == nil {
			return nil, fmt.Errorf("the input %s must be a tensor of numbers, with a stated shape; export it so, or serve the model",
				spell(v))
		}
	}
	var err error
	if names[0] != "" {
		err = r.take(names[0], names[1])
	} else {
		err = r.guess(those(used, func(v value) bool {
			return !slices.ContainsFunc(given, func(in flow.Input) bool { return in.Name == v.Name })
		}))
	}
	if err == nil && (!r.state.Type.IsFloat() || r.timed() && !r.time.Type.Known()) {
		err = fmt.Errorf("the state cannot be %s with the time %s", spell(r.state), r.timeName())
	}
	if err != nil {
		return nil, fmt.Errorf("%w; its inputs are (%s)", err, list(r.inputs))
	}
	r.conditions = those(used, func(v value) bool { return v.Name != r.state.Name && v.Name != r.time.Name })
	return r, nil
}

// take finds the state and the time by their names.
func (r *roles) take(state, time string) error {
	states, times := those(r.inputs, named(state)), those(r.inputs, named(time))
	switch {
	case len(states) == 1 && time == "":
		r.state, r.generator = states[0], true
	case len(states) == 1 && len(times) == 1 && state != time:
		r.state, r.time = states[0], times[0]
	case len(states) == 1 && len(states[0].Shape) > 1 && (time == state+":first" || time == state+":last"):
		r.state, r.joined = states[0], strings.TrimPrefix(time, state+":")
	default:
		return fmt.Errorf("--tensor-names must name two of its inputs, and has %q and %q", state, time)
	}
	return nil
}

// guess finds the state, which is shaped like the output, and the time, which is one number for each row.
func (r *roles) guess(free []value) error {
	float := func(v value) bool { return v.Type.IsFloat() }
	clock := func(v value) bool { return single(v) && usual(timeNames)(v) }
	states := those(free, func(v value) bool { return float(v) && len(v.Shape) > 0 && !clock(v) })
	states = narrow(states, func(v value) bool { return alike(v.Shape, r.output.Shape) }, usual(stateNames))
	if len(states) != 1 {
		return errors.New("it is not clear which input is the state: give the conditions with --given, or " + namesCure)
	}
	r.state = states[0]
	times := narrow(those(free, func(v value) bool { return v.Name != r.state.Name && single(v) }), usual(timeNames), float)
	in, out := r.state.Shape, r.output.Shape
	switch wider := len(in) > 1 && len(out) == len(in) && in[1].Length > 1 && in[1].Length == out[1].Length+1; {
	case wider && !slices.ContainsFunc(times, usual(timeNames)):
		r.joined = "last"
		r.note = fmt.Sprintf("%s is read as the state followed by the time; if the time comes first, use --tensor-names %s; %s",
			spell(r.state), text.Quoted(fmt.Sprintf("%[1]s,%[1]s:first,%s", r.state.Name, r.output.Name)), generatorCure)
		return nil
	case len(times) == 0:
		return r.guessGenerator()
	case len(times) > 1:
		return errors.New("it is not clear which input is the time: give the conditions with --given, or " + namesCure)
	}
	r.time = times[0]
	if !usual(timeNames)(r.time) || !usual(stateNames)(r.state) && len(free) > 2 {
		r.note = fmt.Sprintf("%s is read as the state, and %s as the time; if that is wrong, %s",
			spell(r.state), spell(r.time), namesCure)
	}
	return nil
}

// single reports whether v has at most one number for each row.
func single(v value) bool {
	return len(v.Shape) == 0 || !slices.ContainsFunc(v.Shape[1:], func(a onnxfile.Axis) bool { return a.Length != 1 })
}

func alike(a, b []onnxfile.Axis) bool {
	return slices.EqualFunc(a, b, func(a, b onnxfile.Axis) bool { return a.Length == b.Length || a.Length == 0 || b.Length == 0 })
}

// spell returns a declaration, such as "x: float32 [batch, 2]".
func spell(v value) string {
	axes := make([]string, len(v.Shape))
	for i, axis := range v.Shape {
		switch {
		case axis.Length > 0:
			axes[i] = fmt.Sprint(axis.Length)
		case axis.Name != "":
			axes[i] = axis.Name
		default:
			axes[i] = "?"
		}
	}
	return text.Printable(fmt.Sprintf("%s: %v [%s]", v.Name, v.Type, strings.Join(axes, ", ")))
}

func spellAll(values []value) (all []string) {
	for _, v := range values {
		all = append(all, spell(v))
	}
	return all
}

func list(values []value) string { return text.Listed(spellAll(values)) }
