package expression

import (
	"math"
	"slices"
	"strings"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/ast"

	"github.com/sriw-flow/sriw/samples"
)

// missingName is the function that tests for a missing number or a blank level.
const missingName = "missing"

// The resolver puts in calls of these, which no user writes.
const (
	isMissing = "_missing" // whether a number is NaN
	differs   = "_differs" // != that is false of NaN, as every other comparison is
	ifWhole   = "_ifWhole" // its first argument, or NaN if any other holds one
)

func missingFunctions() []expr.Option {
	test := func(name string, holds func(x []float64) bool) expr.Option {
		return expr.Function(name, func(args ...any) (any, error) {
			x, err := flatten(nil, args)
			return err == nil && holds(x), err
		})
	}
	return []expr.Option{
		test(isMissing, func(x []float64) bool { return slices.ContainsFunc(x, math.IsNaN) }),
		test(differs, func(x []float64) bool {
			return !slices.ContainsFunc(x, math.IsNaN) && !slices.Equal(x[:len(x)/2], x[len(x)/2:])
		}),
		expr.Function(ifWhole, func(args ...any) (any, error) {
			if x, err := flatten(nil, args[1:]); err != nil || slices.ContainsFunc(x, math.IsNaN) {
				return math.NaN(), err
			}
			return args[0], nil
		}),
	}
}

func callOf(name string, arguments ...ast.Node) ast.Node {
	return &ast.CallNode{Callee: &ast.IdentifierNode{Value: name}, Arguments: arguments}
}

func (s Scope) hasGaps() bool {
	return slices.ContainsFunc(s.Kinds, func(k samples.Kind) bool { return k.Missing })
}

func testsMissing(node ast.Node) bool {
	call, ok := node.(*ast.CallNode)
	return ok && call.Callee.String() == missingName
}

// missing resolves a call of missing, and keeps !=, min, max and median from passing over a missing number.
func (r *resolver) missing(node *ast.Node) {
	switch n := (*node).(type) {
	case *ast.CallNode:
		switch {
		case !testsMissing(n):
		case len(n.Arguments) != 1:
			r.failf("%s takes one column", missingName)
		case r.hasLevels(n.Arguments[0]):
			blank := slices.Index(r.kind(r.places[n.Arguments[0]]).Levels, "")
			r.settle(n.Arguments[0])
			ast.Patch(node, &ast.BinaryNode{Operator: "==", Left: n.Arguments[0], Right: &ast.FloatNode{Value: float64(blank)}})
		case isText(n.Arguments[0]):
			r.failf("%s takes a column's name, bare or in backquotes", missingName)
		default:
			ast.Patch(node, callOf(isMissing, n.Arguments...))
		}
	case *ast.BinaryNode:
		if n.Operator == "!=" && r.hasGaps() {
			ast.Patch(node, callOf(differs, n.Left, n.Right))
		}
	case *ast.BuiltinNode:
		if slices.Contains([]string{"min", "max", "median"}, n.Name) && r.hasGaps() {
			ast.Patch(node, callOf(ifWhole, append([]ast.Node{n}, n.Arguments...)...))
		}
	}
}

// Present returns the condition that a text's numbers are all there, such as not missing(salary), or "" if they
// always are. A text that is no expression of the columns is taken to read them all.
func (s Scope) Present(text string) string {
	if !s.hasGaps() {
		return ""
	}
	f, err := Compile(text, s)
	var tests []string
	for j, name := range s.Columns {
		if s.kind(j).Missing && (err != nil || slices.Contains(f.Reads(), j)) {
			tests = append(tests, "not "+missingName+"("+written(name)+")")
		}
	}
	return strings.Join(tests, " and ")
}

// trueOfMissing gives the margin +∞, where a number is missing, to parts that stand for a negated comparison.
func trueOfMissing(parts []part) {
	for i, p := range parts {
		parts[i].margin = func(row []float64) (float64, error) {
			margin, err := p.margin(row)
			if math.IsNaN(margin) {
				margin = math.Inf(1)
			}
			return margin, err
		}
	}
}
