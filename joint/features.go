package joint

import (
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// FeatureMap is φ: it maps states of shape [rows, dim] to the features, of
// shape [rows, features], in which diversity is measured.
type FeatureMap func(x *graph.Node) *graph.Node

// classes names the features that are a model's probabilities of its classes. Only a pool can use them.
const classes = "classes"

// NamedFeatures returns a built-in feature map: identity, spatial-mean (the
// mean of each channel) or masked-mean (that mean within the model's mask).
func NamedFeatures(name string, m flow.Model) (FeatureMap, error) {
	if err := choice.Check("features", name, "identity", standardized, "spatial-mean", "masked-mean"); err != nil {
		return nil, err
	}
	if name == standardized {
		return nil, fault.Input("the features standardized are measured as a sampler runs: name them in its Features")
	}
	if name == "identity" {
		return func(x *graph.Node) *graph.Node { return x }, nil
	}
	if len(m.Shape) < 2 {
		return nil, fault.Input("the features %s need states with channels, such as images, but this model's are flat: use identity", name)
	}
	channels := m.Shape[0]
	area := m.Dim() / channels
	if name == "spatial-mean" {
		return func(x *graph.Node) *graph.Node { return x.Reshape(-1, channels, area).Mean(2) }, nil
	}
	var total float64
	for _, w := range m.Mask {
		total += float64(w)
	}
	if len(m.Mask) != area || !(total > 0) {
		return nil, fault.Input("the features masked-mean need a mask that covers some of a channel's %d positions", area)
	}
	return func(x *graph.Node) *graph.Node {
		return x.Reshape(-1, area).Mul(x.Graph().Bind(m.Mask, area)).Sum(1).Scale(1/total).Reshape(-1, channels)
	}, nil
}
