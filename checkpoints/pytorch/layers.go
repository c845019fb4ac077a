package pytorch

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/internal/kernel"
)

const (
	maxLayers = 256
	// maxOrders is the most orders of the layers that are tried: all those of four that are alike.
	maxOrders = 24
)

// layer is a linear layer of a state dict. Layers of one family differ only in the numbers in their names.
type layer struct {
	name, family string
	in, out      int
	weight, bias *stored
	// w is [in, out], where PyTorch has [out, in]. b is nil if there is no bias.
	w, b []float32
}

var (
	digits = text.Pattern(`[0-9]+`)
	// counters are what moving averages keep beside their weights.
	counters = []string{"n_averaged", "num_updates", "decay", "initted", "step"}
)

// linearLayers returns a network's layers: by number if they are of one family, and otherwise as they were saved.
func linearLayers(tensors []stored) ([]*layer, error) {
	var layers []*layer
	weights := 0
	for _, t := range matching(tensors, stored.isWeight) {
		for _, width := range t.shape {
			if err := limit.Range("a layer's width", width, 1, limit.SetValues); err != nil {
				return nil, err
			}
		}
		l := &layer{name: strings.TrimSuffix(t.name, ".weight"), in: t.shape[1], out: t.shape[0], weight: &t}
		l.family = strings.ReplaceAll(digits().ReplaceAllString(t.name, ""), ".", "")
		layers = append(layers, l)
		weights += l.in * l.out
	}
	if err := limit.Range("the number of layers", len(layers), 1, maxLayers); err != nil {
		return nil, err
	}
	if err := memory.Range("the network's number of weights", weights, 1, limit.Parameters); err != nil {
		return nil, err
	}
	for _, t := range tensors {
		if t.isWeight() || t.plain || slices.Contains(counters, t.name) {
			continue
		}
		partner := strings.TrimSuffix(t.name, "bias") + "weight"
		i := slices.IndexFunc(layers, func(l *layer) bool { return l.weight.name == partner && slices.Equal(t.shape, []int{l.out}) })
		if i < 0 {
			return nil, stray(t)
		}
		layers[i].bias = &t
	}
	if !slices.ContainsFunc(layers, func(l *layer) bool { return l.family != layers[0].family }) {
		slices.SortStableFunc(layers, byNumber)
	}
	return layers, nil
}

func stray(t stored) error {
	hint := ""
	if statistic().MatchString(t.name) {
		hint = " (if it only gives the samples their units, name it with --mean or --std)"
	}
	return notPlain(fault.Input("the tensor %.60q of shape %.40s belongs to no linear layer%s, so this is not a plain MLP",
		t.name, fmt.Sprint(t.shape), hint))
}

func byNumber(a, b *layer) int {
	pad := func(number string) string { return fmt.Sprintf("%020s", number) }
	return strings.Compare(digits().ReplaceAllStringFunc(a.weight.name, pad), digits().ReplaceAllStringFunc(b.weight.name, pad))
}

func (l *layer) load() error {
	values, err := l.weight.finite()
	if err != nil {
		return err
	}
	l.w = make([]float32, len(values))
	kernel.Transpose(kernel.View{Data: l.w, Stride: l.out}, kernel.View{Data: values, Stride: l.in}, l.out, l.in)
	if l.bias != nil {
		l.b, err = l.bias.finite()
	}
	return err
}

func (t stored) finite() ([]float32, error) {
	values, err := t.values()
	if err != nil {
		return nil, err
	}
	if kernel.FirstNotFinite(values) >= 0 {
		return nil, fault.Input("the tensor %.60q holds a NaN or an infinity", t.name)
	}
	return values, nil
}

func namesOf(layers []*layer) (names []string) {
	for _, l := range layers {
		names = append(names, l.name)
	}
	return names
}

// inOrder returns the layers in the order of some names, which may start with their dictionary's key.
func inOrder(layers []*layer, names []string) ([]*layer, error) {
	var order []*layer
	for _, name := range names {
		i := slices.IndexFunc(layers, func(l *layer) bool { return name == l.name || name == within(l.weight.key, l.name) })
		if i >= 0 && !slices.Contains(order, layers[i]) {
			order = append(order, layers[i])
		}
	}
	if len(order) != len(layers) || len(names) != len(layers) {
		return nil, fault.Input("--layers must name each of these once: %s", text.Listed(namesOf(layers)))
	}
	return order, nil
}
