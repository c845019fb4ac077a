package ops

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/internal/formats/text"
)

var random = []string{"Bernoulli", "Multinomial", "RandomNormal", "RandomNormalLike", "RandomUniform", "RandomUniformLike"}

// otherRoutes is the cure for a network that cannot be imported.
const otherRoutes = "pass the module itself to sriw.sample in Python, or serve the model and give --model its address"

// Survey says what some outputs of a file need.
type Survey struct {
	// Ops counts the nodes of each op. A function's are counted once.
	Ops map[string]int

	file            *onnxfile.File
	entered         map[*onnxfile.Function]bool
	lacking, random map[string]bool
	training        bool
}

// Check surveys a file without reading a weight. Its error names everything that stands in the way.
func Check(f *onnxfile.File, outputs ...string) (*Survey, error) {
	s := &Survey{
		Ops: map[string]int{}, file: f, entered: map[*onnxfile.Function]bool{},
		lacking: map[string]bool{}, random: map[string]bool{},
	}
	s.graph(f.Graph, outputs)
	var faults []string
	if f.Opset < OldestOpset || f.Opset > NewestOpset {
		faults = append(faults, fmt.Sprintf("it uses opset %d, and sriw reads %d to %d: export it with opset_version=20",
			f.Opset, OldestOpset, NewestOpset))
		// That opset has other attributes, which the cure removes.
		maps.DeleteFunc(s.lacking, func(lack string, _ bool) bool { return strings.Contains(lack, " ") })
	}
	if s.training {
		faults = append(faults, "its batch norm is in training mode, which mixes the rows: "+evalCure)
	}
	if len(s.random) > 0 {
		faults = append(faults, fmt.Sprintf(
			"it draws random numbers (%s), which a field must not: %s, and pass any noise in as an input",
			listed(s.random), evalCure))
	}
	if len(s.lacking) > 0 {
		faults = append(faults, fmt.Sprintf("it needs ops that sriw lacks (%s): %s", listed(s.lacking), otherRoutes))
	}
	if faults != nil {
		return s, errors.New(strings.Join(faults, "; and "))
	}
	return s, nil
}

func listed(set map[string]bool) string {
	const most = 300 // This is more than the standard has.
	all := slices.Sorted(maps.Keys(set))
	if len(all) > most {
		return text.Listed(all)
	}
	return text.Printable(strings.Join(all, ", "))
}

func (s *Survey) graph(g *onnxfile.Graph, outputs []string) {
	nodes, last := Needed(g, outputs)
	for _, n := range nodes {
		for _, a := range n.Attributes {
			if a.Graph != nil {
				s.graph(a.Graph, names(a.Graph.Outputs))
			}
		}
		if f := s.file.Functions[n.Op]; f == nil {
			s.node(n, last)
		} else if !s.entered[f] {
			s.entered[f] = true
			s.graph(&f.Graph, names(f.Outputs))
		}
	}
}

func (s *Survey) node(n *onnxfile.Node, needed map[string]*onnxfile.Node) {
	s.Ops[n.Op]++
	o, known := table[n.Op]
	switch {
	case slices.Contains(random, n.Op):
		s.random[n.Op] = true
		return
	case !known:
		s.lacking[n.Op] = true
		return
	case n.Op == "BatchNormalization" && (len(n.Outputs) > 1 || slices.ContainsFunc(n.Attributes, inTraining)):
		s.training = true
		return
	}
	for _, a := range n.Attributes {
		if lack := o.lacks(a.Name, a); lack != "" && a.Reference == "" {
			s.lacking[n.Op+" with "+lack] = true
		}
	}
	for i, name := range n.Outputs {
		if _, read := needed[name]; read && name != "" && i >= max(o.outputs, 1) {
			s.lacking[fmt.Sprintf("%s with %d outputs", n.Op, len(n.Outputs))] = true
		}
	}
}

func inTraining(a *onnxfile.Attribute) bool {
	return a.Name == "training_mode" && slices.Contains(a.Ints, 1)
}

// lacks describes an attribute that the op cannot honour, and returns "" for any other.
func (o op) lacks(name string, a *onnxfile.Attribute) string {
	for allowed := range strings.FieldsSeq(o.attributes) {
		own, choices, limited := strings.Cut(allowed, "=")
		if own != name {
			continue
		}
		value := a.Text
		if len(a.Ints) > 0 {
			value = fmt.Sprint(a.Ints[0])
		}
		if limited && !slices.Contains(strings.Split(choices, "|"), value) {
			return name + "=" + value
		}
		return ""
	}
	return "the attribute " + name
}
