package torch

import (
	"slices"
	"strconv"
	"strings"

	"github.com/nlpodyssey/gopickle/types"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// The limits of the walk. A pickle may hold one container many times, and within itself.
const (
	maxDepth   = 5
	maxTensors = 100_000
	maxPlain   = 10_000
	// maxItems is the longest list that is searched for tensors. A longer one is a history, not a network.
	maxItems = 1024
)

// walk gathers the tensors in nested dictionaries and lists.
type walk struct {
	found          []Tensor
	tensors, plain int
	visits         int
}

func collect(root any) ([]Tensor, error) {
	var w walk
	w.visit(root, nil, false)
	if w.visits > maxOpcodes() {
		return nil, fault.Input("it holds too much beside the weights: save model.state_dict() alone")
	}
	return w.found, nil
}

func (w *walk) visit(value any, keys []string, listed bool) {
	if t, ok := value.(*Tensor); ok && len(keys) > 0 && w.tensors < maxTensors {
		w.tensors++
		w.add(*t, keys, listed)
		return
	}
	if !listed && len(keys) > 0 && w.plain < maxPlain {
		if numbers := numbersOf(value); numbers != nil {
			w.plain++
			w.add(Tensor{Shape: []int{len(numbers)}, Plain: true, numbers: numbers}, keys, false)
			return
		}
	}
	if len(keys) == maxDepth {
		return
	}
	// enter visits a member, and reports whether the walk may go on.
	enter := func(key, member any, listed bool) bool {
		if name, ok := key.(string); ok && len(name) < 1000 {
			w.visit(member, append(slices.Clip(keys), name), listed)
		}
		w.visits++
		return w.visits <= maxOpcodes()
	}
	switch v := value.(type) {
	case *types.Dict:
		for _, entry := range *v {
			if !enter(entry.Key, entry.Value, listed) {
				return
			}
		}
	case *types.OrderedDict:
		for e := v.List.Front(); e != nil; e = e.Next() {
			if entry := e.Value.(*types.OrderedDictEntry); !enter(entry.Key, entry.Value, listed) {
				return
			}
		}
	default:
		for i, item := range itemsOf(value) {
			if !enter(strconv.Itoa(i), item, true) {
				return
			}
		}
	}
}

func (w *walk) add(t Tensor, keys []string, listed bool) {
	last := len(keys) - 1
	t.Name, t.Within, t.Listed = keys[last], strings.Join(keys[:last], "/"), listed
	w.found = append(w.found, t)
}

// itemsOf returns the items of a list or a tuple of at most maxItems.
func itemsOf(value any) (items []any) {
	switch v := value.(type) {
	case *types.List:
		items = *v
	case *types.Tuple:
		items = *v
	}
	if len(items) > maxItems {
		return nil
	}
	return items
}
