package expression

import (
	"math"
	"slices"
	"sync"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/vm"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/samples"
)

// Scope lists what an expression can name. A row holds a value for each column.
type Scope struct {
	Columns []string
	// Kinds is nil if all the columns hold numbers.
	Kinds []samples.Kind
	// Unread says, by name, why a column that the user may expect is not among the Columns.
	Unread map[string]string
	// Classes, if set, returns the names of a classifier's classes. It is called only for an expression
	// with class, score("NAME") or prob("NAME"), whose rows must then be completed by AppendScores.
	Classes func() ([]string, error)
}

func (s Scope) kind(j int) samples.Kind {
	if j >= len(s.Kinds) {
		return samples.Kind{}
	}
	return s.Kinds[j]
}

// Formula is a compiled expression. Many goroutines can use it at once.
type Formula struct {
	text    string
	program *vm.Program
	tree    func() ast.Node // as it was before the compiler optimised it
	reads   []int           // the places in a row of the values that it names
	list    []int           // those of the list x, if it needs all of that
	width   int             // the shortest row that has them all

	classifies, probabilities bool // It reads the classifier, and does so by prob.
}

// inputs is what a program sees of a row.
type inputs struct {
	Named []float64 `expr:"_x"`
	List  []float64 `expr:"x"`
	Pi    float64   `expr:"pi"`
}

// Compile turns a text into a formula of the columns, some of which may be categories or truth values.
// A category is compared with its levels, as in species == "Gentoo" or island in ["Dream", "Biscoe"].
// A truth value counts as 1 or 0. The list x has the other columns.
func Compile(text string, scope Scope) (*Formula, error) {
	r := newResolver(scope)
	program, err := r.compile(text)
	if problem := r.finish(); problem != "" || err != nil {
		return nil, fault.Input("the expression %q: %s", text, r.explain(text, problem, err))
	}
	f := &Formula{text: text, program: program, reads: r.reads, classifies: r.classes != nil, probabilities: r.probabilities}
	f.tree = sync.OnceValue(func() ast.Node {
		plain, err := newResolver(scope).compile(text, expr.Optimize(false))
		if err != nil {
			return nil
		}
		return plain.Node()
	})
	if r.lists > 0 {
		f.list = r.numbers
	}
	f.width = 1 + slices.Max(slices.Concat([]int{-1}, f.reads, f.list))
	return f, nil
}

func (r *resolver) compile(text string, options ...expr.Option) (*vm.Program, error) {
	return expr.Compile(r.unquote(text), append(append(functions(), expr.Env(inputs{}), expr.Patch(r)), options...)...)
}

// Reads returns the places in a row of the values that the formula needs.
func (f *Formula) Reads() []int { return slices.Concat(f.reads, f.list) }

// Classifies reports whether the formula reads the classifier's scores.
func (f *Formula) Classifies() bool { return f.classifies }

// At returns the formula's value for a row.
func (f *Formula) At(row []float64) (float64, error) { return evaluate(f, row) }

// Function returns the formula as a function of rows in float32.
func (f *Formula) Function() Function {
	return func(x []float32) (float64, error) { return evaluate(f, x) }
}

func evaluate[T float32 | float64](f *Formula, row []T) (float64, error) {
	value, err := run(f, row)
	if err != nil {
		return 0, err
	}
	y, err := number(value)
	if err != nil {
		return 0, f.failure(err)
	}
	return y, nil
}

func (f *Formula) failure(err error) error {
	return fault.Input("the expression %q: %s", f.text, firstLine(err))
}

// run touches only the values that f names, so its time does not grow with the dimension.
func run[T float32 | float64](f *Formula, row []T) (any, error) {
	if len(row) < f.width {
		return nil, fault.Input("the expression %q needs %d values, but a sample has %d", f.text, f.width, len(row))
	}
	gather := func(places []int) []float64 {
		values := make([]float64, len(places))
		for i, j := range places {
			values[i] = float64(row[j])
		}
		return values
	}
	value, err := expr.Run(f.program, inputs{Named: gather(f.reads), List: gather(f.list), Pi: math.Pi})
	if err != nil {
		return nil, f.failure(err)
	}
	return value, nil
}
