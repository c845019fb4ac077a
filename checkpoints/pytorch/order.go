package pytorch

import (
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// arrange returns the orders in which the layers lead from [x, t] to a velocity.
// settled says that the first may be taken without evidence: it was given, or saved so, or is the only one.
func arrange(layers []*layer, saved bool, given []string) (orders [][]*layer, settled bool, err error) {
	if given != nil {
		order, err := inOrder(layers, given)
		if err != nil {
			return nil, false, err
		}
		return [][]*layer{order}, true, misfit(order)
	}
	orders, complete := chains(layers, true)
	if complete && len(orders) == 0 {
		orders, complete = chains(layers, false)
	}
	problem := misfit(layers)
	switch {
	case saved && problem == nil && !complete:
		return [][]*layer{layers}, true, nil
	case saved && problem == nil:
		others := matching(orders, func(order []*layer) bool { return !slices.Equal(order, layers) })
		return append([][]*layer{layers}, others...), true, nil
	case !complete && (len(orders) > 0 || problem == nil):
		return nil, false, fault.Input("the widths leave the order of its layers open: "+
			"list them from input to output with --layers (%s)",
			text.Listed(namesOf(layers)))
	case len(orders) == 0:
		return nil, false, notPlain(problem)
	}
	return orders, len(orders) == 1, nil
}

// misfit says why layers in this order are no field of [x, t], or returns nil.
func misfit(order []*layer) error {
	for i, l := range order[1:] {
		if l.in != order[i].out {
			return fault.Input("the layer %.60q takes %d inputs, but the one before gives %d, so this is not a plain MLP "+
				"(an embedding of the time or a skip connection would do that)", l.name, l.in, order[i].out)
		}
	}
	in, d := order[0].in, order[len(order)-1].out
	var cause string
	switch {
	case in == d+1:
		return nil
	case in > d:
		cause = fmt.Sprintf("the %d beside x are probably an embedding of the time, or the time and a condition", in-d)
	case in == d:
		cause = "it probably takes no time, or adds it inside"
	default:
		cause = "it is probably not a velocity, or gives more than one"
	}
	return fault.Input("the network has %d inputs and %d outputs, where one on [x, t] has %d inputs: %s", in, d, d+1, cause)
}

// chains searches for the orders that fit. If numbered, each family keeps the order of its numbers.
// complete is false if there are more than maxOrders, or the search was too long.
func chains(layers []*layer, numbered bool) (orders [][]*layer, complete bool) {
	budget := 2000
	var extend func(order, left []*layer) bool
	extend = func(order, left []*layer) bool {
		if len(left) == 0 && misfit(order) == nil {
			orders = append(orders, slices.Clone(order))
		}
		if budget--; budget < 0 || len(orders) > maxOrders {
			return false
		}
		seen := map[string]bool{}
		for i, l := range left {
			early := numbered && seen[l.family]
			seen[l.family] = true
			if early || len(order) > 0 && l.in != order[len(order)-1].out {
				continue
			}
			// The first layer takes one more than some layer gives.
			if len(order) == 0 && !slices.ContainsFunc(left, func(last *layer) bool { return l.in == last.out+1 }) {
				continue
			}
			if !extend(append(order, l), slices.Concat(left[:i], left[i+1:])) {
				return false
			}
		}
		return true
	}
	complete = extend(nil, slices.SortedStableFunc(slices.Values(layers), byNumber))
	return orders, complete
}
