package expression

import (
	"math"
	"slices"
	"sync"

	"github.com/expr-lang/expr/ast"
)

// tracer evaluates the tree of a formula on a tape. The formula's own program has already run on the row without an error.
type tracer struct {
	tape
	names map[string]traced // the inputs, and what let has declared

	item  traced // what # stands for
	index int

	room []traced // for lists
}

// tracers keeps their memory, which for a long row takes longer to get than to fill.
var tracers = sync.Pool{New: func() any { return new(tracer) }}

// newList returns a list whose entries are yet to be written.
func (t *tracer) newList(length int) []traced {
	if len(t.room)+length > cap(t.room) {
		t.room = make([]traced, 0, 2*cap(t.room)+length)
	}
	t.room = t.room[:len(t.room)+length]
	return t.room[len(t.room)-length:]
}

// addGradient adds weight times the formula's gradient at a row to gradient, which is as long as the row.
func (f *Formula) addGradient(gradient, row []float64, weight float64) {
	if f.width == 0 {
		return
	}
	t, _ := tracers.Get().(*tracer)
	defer tracers.Put(t)
	t.row, t.steps, t.room, t.names = row, t.steps[:0], t.room[:0], map[string]traced{"pi": {number: math.Pi}}
	for name, places := range map[string][]int{"_x": f.reads, state: f.list} {
		list := t.newList(len(places))
		for i, place := range places {
			list[i] = t.read(place)
		}
		t.names[name] = traced{list: list}
	}
	t.backward(gradient, t.value(f.tree()), weight)
}

func (t *tracer) value(node ast.Node) traced {
	switch n := node.(type) {
	case *ast.IntegerNode:
		return traced{number: float64(n.Value)}
	case *ast.FloatNode:
		return traced{number: n.Value}
	case *ast.BoolNode:
		return truth(n.Value)
	case *ast.IdentifierNode:
		return t.names[n.Value]
	case *ast.PointerNode:
		if n.Name == "index" {
			return traced{number: float64(t.index)}
		}
		return t.item
	case *ast.VariableDeclaratorNode:
		t.names[n.Name] = t.value(n.Value)
		return t.value(n.Expr)
	case *ast.PredicateNode:
		return t.value(n.Node)
	case *ast.ArrayNode:
		return traced{list: t.values(n.Nodes)}
	case *ast.MemberNode:
		return t.member(n)
	case *ast.SliceNode:
		list := t.value(n.Node).list
		to := t.bound(n.To, len(list), len(list))
		return traced{list: list[min(t.bound(n.From, 0, len(list)), to):to]}
	case *ast.ConditionalNode:
		if t.value(n.Cond).number != 0 {
			return t.value(n.Exp1)
		}
		return t.value(n.Exp2)
	case *ast.UnaryNode:
		return t.unary(n.Operator, t.value(n.Node))
	case *ast.BinaryNode:
		return t.operator(n.Operator, t.value(n.Left), t.value(n.Right))
	case *ast.CallNode:
		if callee, ok := n.Callee.(*ast.IdentifierNode); ok {
			return t.call(callee.Value, n.Arguments)
		}
	case *ast.BuiltinNode:
		return t.call(n.Name, n.Arguments)
	}
	return unknown
}

func (t *tracer) values(nodes []ast.Node) []traced {
	list := make([]traced, len(nodes))
	for i, node := range nodes {
		list[i] = t.value(node)
	}
	return list
}

func (t *tracer) member(n *ast.MemberNode) traced {
	key := t.value(n.Property).number
	if constant, ok := n.Node.(*ast.ConstantNode); ok {
		levels, _ := constant.Value.(map[float64]float64)
		return traced{number: levels[key]}
	}
	list := t.value(n.Node).list
	if key < 0 {
		key += float64(len(list))
	}
	if key >= 0 && key < float64(len(list)) {
		return list[int(key)]
	}
	return unknown
}

// bound returns an end of a slice of a list. A negative one counts from the list's end.
func (t *tracer) bound(node ast.Node, absent, length int) int {
	if node == nil {
		return absent
	}
	i := int(t.value(node).number)
	if i < 0 {
		i += length
	}
	return min(max(i, 0), length)
}

func (t *tracer) operator(name string, a, b traced) traced {
	switch name {
	case "and", "&&":
		return truth(a.number != 0 && b.number != 0)
	case "or", "||":
		return truth(a.number != 0 || b.number != 0)
	case "in":
		return truth(slices.ContainsFunc(b.list, func(entry traced) bool { return entry.number == a.number }))
	case "..":
		list := []traced{}
		for i := a.number; i <= b.number; i++ {
			list = append(list, traced{number: i})
		}
		return traced{list: list}
	}
	return t.binary(name, a, b)
}

func (t *tracer) call(name string, arguments []ast.Node) traced {
	switch name {
	case isMissing:
		return truth(slices.ContainsFunc(flat(t.values(arguments)), func(a traced) bool { return math.IsNaN(a.number) }))
	case ifWhole:
		return t.value(arguments[0])
	case "len":
		return traced{number: float64(len(t.value(arguments[0]).list))}
	case "max", "min", "mean", "median":
		return t.reduce(name, flat(t.values(arguments)))
	case "sum", "count", "all", "any":
		return t.reduce(name, t.each(t.value(arguments[0]).list, arguments[1:]))
	case "map":
		return traced{list: t.each(t.value(arguments[0]).list, arguments[1:])}
	case "filter":
		list, kept := t.value(arguments[0]).list, []traced{}
		for i, verdict := range t.each(list, arguments[1:]) {
			if verdict.number != 0 {
				kept = append(kept, list[i])
			}
		}
		return traced{list: kept}
	}
	switch len(arguments) {
	case 1:
		return t.unary(name, t.value(arguments[0]))
	case 2:
		return t.binary(name, t.value(arguments[0]), t.value(arguments[1]))
	}
	return unknown
}

// each returns the value of a predicate at each entry of a list, or the list if there is no predicate.
func (t *tracer) each(list []traced, predicate []ast.Node) []traced {
	if len(predicate) == 0 {
		return list
	}
	item, index, results := t.item, t.index, t.newList(len(list))
	t.steps = slices.Grow(t.steps, len(list))
	for t.index, t.item = range list {
		results[t.index] = t.value(predicate[0])
	}
	t.item, t.index = item, index
	return results
}

// flat returns the numbers of a list, and of the lists within it.
func flat(list []traced) (numbers []traced) {
	if !slices.ContainsFunc(list, func(entry traced) bool { return entry.list != nil }) {
		return list
	}
	if len(list) == 1 {
		return flat(list[0].list)
	}
	for _, entry := range list {
		if entry.list == nil {
			numbers = append(numbers, entry)
		}
		numbers = append(numbers, flat(entry.list)...)
	}
	return numbers
}
