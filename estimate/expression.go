package estimate

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/ast"

	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// Function is the f of E[f(X)]. It must not keep or change x.
type Function func(x []float32) (float64, error)

var mathFunctions = map[string]func(float64) float64{
	"exp": math.Exp, "log": math.Log, "log10": math.Log10, "sqrt": math.Sqrt,
	"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "tanh": math.Tanh,
}

var mathPairs = map[string]func(a, b float64) float64{"pow": math.Pow, "atan2": math.Atan2, "hypot": math.Hypot, "mod": math.Mod}

// number converts the value of an expression, in which true counts as 1.
func number(value any) (float64, error) {
	switch v := value.(type) {
	case float64:
		return v, nil
	case int:
		return float64(v), nil
	case bool:
		return map[bool]float64{true: 1}[v], nil
	}
	return 0, fmt.Errorf("it gives a %T, not a number", value)
}

func numeric(name string, arity int, f func(x []float64) float64) expr.Option {
	return expr.Function(name, func(args ...any) (_ any, err error) {
		if len(args) != arity {
			return nil, fmt.Errorf("%s takes %d arguments", name, arity)
		}
		x := make([]float64, arity)
		for i := 0; i < arity && err == nil; i++ {
			x[i], err = number(args[i])
		}
		return f(x), err
	})
}

// state is the name under which an expression sees all coordinates.
const state = "x"

// rewriter turns column names into coordinates, and lets truth values take part in arithmetic.
type rewriter struct {
	columns []string
}

func (r rewriter) find(name string) int {
	if j := slices.Index(r.columns, name); j >= 0 {
		return j
	}
	same := func(column string) bool { return strings.EqualFold(column, name) }
	if j := slices.IndexFunc(r.columns, same); j >= 0 && !slices.ContainsFunc(r.columns[j+1:], same) {
		return j
	}
	return -1
}

func (r rewriter) Visit(node *ast.Node) {
	switch n := (*node).(type) {
	case *ast.IdentifierNode:
		if j := r.find(n.Value); j >= 0 {
			ast.Patch(node, &ast.MemberNode{Node: &ast.IdentifierNode{Value: "_x"}, Property: &ast.IntegerNode{Value: j}})
		}
	case *ast.BinaryNode:
		if slices.Contains([]string{"+", "-", "*", "/", "^", "**"}, n.Operator) {
			for _, side := range []*ast.Node{&n.Left, &n.Right} {
				*side = &ast.CallNode{Callee: &ast.IdentifierNode{Value: "_number"}, Arguments: []ast.Node{*side}}
			}
		}
	}
}

var (
	backquoted  = regexp.MustCompile("`[^`]*`")
	unknownName = regexp.MustCompile(`unknown name (\S+)`)
)

// Expression compiles text such as "x0 > 1 && abs(x1) < 0.5" to a function of
// the given columns. A name that is no identifier goes in backquotes, x is the
// list of all coordinates, and true counts as 1. The language is expr-lang/expr,
// with exp, log, log10, sqrt, sin, cos, tan, tanh, pow, atan2, hypot and mod.
func Expression(text string, columns []string) (Function, error) {
	r := rewriter{columns}
	source := backquoted.ReplaceAllStringFunc(text, func(name string) string {
		if j := r.find(name[1 : len(name)-1]); j >= 0 {
			return fmt.Sprintf("_x[%d]", j)
		}
		return name
	})
	failure := func(err error) error {
		cause, _, _ := strings.Cut(err.Error(), "\n")
		if m := unknownName.FindStringSubmatch(cause); m != nil {
			cause = fmt.Sprintf("no column is called %s%s; the first are %q", m[1], choice.Hint(m[1], columns), columns[:min(len(columns), 10)])
		}
		return fault.Input("the expression %q: %s", text, cause)
	}
	environment := func(x []float64) map[string]any { return map[string]any{state: x, "_x": x, "pi": math.Pi} }
	options := []expr.Option{expr.Env(environment(nil)), expr.Patch(r), expr.DisableAllBuiltins(),
		numeric("_number", 1, func(x []float64) float64 { return x[0] })}
	for _, name := range []string{"abs", "min", "max", "floor", "ceil", "round", "sum", "mean", "median", "len", "all", "any", "count", "map", "filter"} {
		options = append(options, expr.EnableBuiltin(name))
	}
	for name, f := range mathFunctions {
		options = append(options, numeric(name, 1, func(x []float64) float64 { return f(x[0]) }))
	}
	for name, f := range mathPairs {
		options = append(options, numeric(name, 2, func(x []float64) float64 { return f(x[0], x[1]) }))
	}
	program, err := expr.Compile(source, options...)
	if err != nil {
		return nil, failure(err)
	}
	return func(x []float32) (y float64, err error) {
		wide := make([]float64, len(x))
		for j := range x {
			wide[j] = float64(x[j])
		}
		value, err := expr.Run(program, environment(wide))
		if err == nil {
			y, err = number(value)
		}
		if err != nil {
			return 0, failure(err)
		}
		return y, nil
	}, nil
}
