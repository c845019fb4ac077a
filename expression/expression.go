// Package expression compiles a user's text, such as x0 > 1 or species == "Gentoo", to a function
// of a sample, and a condition to an event with a margin.
//
//	f, err := expression.Compile("hypot(x0, x1) > 1", expression.Scope{Columns: []string{"x0", "x1"}})
//	value, err := f.At([]float64{3, 4})
//
// A name that is no identifier goes in backquotes, x is the list of all coordinates, and true counts as 1.
// The language is expr-lang/expr, with exp, log, log10, sqrt, sin, cos, tan, tanh, pow, atan2, hypot and mod.
// missing(salary) tests for a missing number or a blank level. Every comparison with a missing number is false.
package expression

import (
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/expr-lang/expr"

	"github.com/sriw-flow/sriw/samples"
)

// Function is the f of E[f(X)]. It must not keep or change x.
type Function func(x []float32) (float64, error)

// Batch is an f that takes many states at once, as a network does, and returns a value for each. It must not keep or change x.
type Batch func(ctx context.Context, x []float32) ([]float64, error)

// Batch returns f as a function of many states, each of dim coordinates.
func (f Function) Batch(dim int) Batch {
	return func(_ context.Context, x []float32) (values []float64, err error) {
		rows := &samples.Samples{N: 1, Dim: dim, X: x}
		if err := rows.Check(); err != nil {
			return nil, err
		}
		values = make([]float64, rows.Sets())
		for i := range values {
			if values[i], err = f(rows.Row(i)); err != nil {
				return nil, err
			}
		}
		return values, nil
	}
}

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
		if v {
			return 1, nil
		}
		return 0, nil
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

// functions returns the options that give the language its functions.
func functions() []expr.Option {
	options := []expr.Option{expr.DisableAllBuiltins(), numeric("_number", 1, func(x []float64) float64 { return x[0] })}
	for _, name := range strings.Fields("abs min max floor ceil round sum mean median len all any count map filter") {
		options = append(options, expr.EnableBuiltin(name))
	}
	for name, f := range mathFunctions {
		options = append(options, numeric(name, 1, func(x []float64) float64 { return f(x[0]) }))
	}
	for name, f := range mathPairs {
		options = append(options, numeric(name, 2, func(x []float64) float64 { return f(x[0], x[1]) }))
	}
	return append(options, missingFunctions()...)
}

// Same reports whether two texts differ only in their spaces.
func Same(a, b string) bool {
	return strings.Join(strings.Fields(a), "") == strings.Join(strings.Fields(b), "")
}
