package expression

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/expr-lang/expr/ast"
)

// splitter takes the tree of a valid expression apart into comparisons and gates, each of which it compiles from its text.
type splitter struct {
	*resolver
	lets  string // the declarations that are in force
	parts []part
	err   error // the first
}

// requote gives backquoted names their spelling back, so that a node prints as text that compiles.
type requote map[string]string

// Visit implements ast.Visitor.
func (q requote) Visit(node *ast.Node) {
	if word, ok := (*node).(*ast.IdentifierNode); ok && q[word.Value] != "" {
		word.Value = "`" + q[word.Value] + "`"
	}
}

func (s *splitter) root(node ast.Node) *clause {
	ast.Walk(&node, requote(s.quoted))
	for {
		let, ok := node.(*ast.VariableDeclaratorNode)
		if !ok {
			return s.clause(node, false)
		}
		s.lets, node = fmt.Sprintf("%slet %s = (%s); ", s.lets, let.Name, let.Value), let.Expr
	}
}

func (s *splitter) compile(node ast.Node) *Formula {
	f, err := Compile(s.lets+node.String(), s.Scope)
	s.err = cmp.Or(s.err, err)
	return cmp.Or(f, new(Formula))
}

func (s *splitter) add(p part) *clause {
	s.parts = append(s.parts, p)
	return &clause{part: len(s.parts) - 1}
}

// opposites holds the comparison that is true where another is false.
var opposites = map[string]string{">": "<=", ">=": "<", "<": ">=", "<=": ">"}

// clause returns the clause of a node, or of its negation, by De Morgan's laws.
func (s *splitter) clause(node ast.Node, negated bool) *clause {
	if n, ok := node.(*ast.UnaryNode); ok && (n.Operator == "not" || n.Operator == "!") {
		return s.clause(n.Node, !negated)
	}
	n, ok := node.(*ast.BinaryNode)
	if !ok {
		return s.gate(node, negated)
	}
	switch n.Operator {
	case "and", "&&", "or", "||":
		first := len(s.parts)
		left, right := s.clause(n.Left, negated), s.clause(n.Right, negated)
		if !slices.ContainsFunc(s.parts[first:], func(p part) bool { return !p.gate() }) { // Gates alone are one gate.
			s.parts = s.parts[:first]
			return s.gate(node, negated)
		}
		return join(left, right, (n.Operator == "and" || n.Operator == "&&") != negated)
	case ">", ">=", "<", "<=":
		if !negated {
			return s.comparison(n.Left, n.Operator, n.Right)
		}
		first := len(s.parts)
		c := s.comparison(n.Left, opposites[n.Operator], n.Right)
		if s.hasGaps() {
			trueOfMissing(s.parts[first:])
		}
		return c
	case "==", "!=", "in":
		if classes := s.classesNamed(n); classes != nil {
			return s.reading(classes, negated != (n.Operator == "!="))
		}
	}
	return s.gate(node, negated)
}

// alternatives returns the values of which a node is the greatest or, if not greatest, the least. It is nil if there is but one.
func alternatives(node ast.Node, greatest bool) []ast.Node {
	call, ok := node.(*ast.BuiltinNode)
	switch {
	case ok && greatest && call.Name == "abs" && len(call.Arguments) == 1:
		return []ast.Node{call.Arguments[0], &ast.UnaryNode{Operator: "-", Node: call.Arguments[0]}}
	case ok && len(call.Arguments) > 1 && (greatest && call.Name == "max" || !greatest && call.Name == "min"):
		if !slices.ContainsFunc(call.Arguments, func(a ast.Node) bool { return a.String() == state }) {
			return call.Arguments
		}
	}
	return nil
}

// comparison returns the clause of left > right or the like. abs(a) > b and max(a, b) > c are in pieces, so they become an or.
func (s *splitter) comparison(left ast.Node, operator string, right ast.Node) (c *clause) {
	greater := operator[0] == '>'
	if len(s.parts) < 4*mostBranches {
		for _, a := range alternatives(left, greater) {
			c = either(c, s.comparison(a, operator, right))
		}
		if c != nil {
			return c
		}
		for _, b := range alternatives(right, !greater) {
			c = either(c, s.comparison(left, operator, b))
		}
		if c != nil {
			return c
		}
	}
	high, low := s.compile(left), s.compile(right)
	if !greater {
		high, low = low, high
	}
	text := (&ast.BinaryNode{Left: left, Operator: operator, Right: right}).String()
	d := difference{high, low}
	return s.add(part{text: text, margin: d.margin, gradient: d.addGradient})
}

func either(c, other *clause) *clause {
	if c == nil {
		return other
	}
	return join(c, other, false)
}

// classesNamed returns the classes with which a node compares the classifier's reading, or nil if it does not.
func (s *splitter) classesNamed(n *ast.BinaryNode) (classes []int) {
	word, names := n.Left, []ast.Node{n.Right}
	if list, ok := n.Right.(*ast.ArrayNode); ok {
		names = list.Nodes
	} else if s.isClass(n.Right) {
		word, names = n.Right, []ast.Node{n.Left}
	}
	if !s.isClass(word) || !s.classify(className) {
		return nil
	}
	for _, name := range names {
		if _, isConstant := literal(name); !isConstant {
			return nil
		}
		classes = append(classes, s.class(name))
	}
	return classes
}

// reading returns the clause that the classifier reads one of some classes, or none.
// A class's margin is its lead over the best other.
func (s *splitter) reading(classes []int, negated bool) (c *clause) {
	first, count, operator, sign := len(s.Columns)+1, len(s.classes), "==", 1.0
	if negated {
		operator, sign = "!=", -1
	}
	for _, k := range classes {
		rival := func(row []float64) (place int, best float64) {
			place, best = first+k, math.Inf(-1)
			for other, score := range row[first : first+count] {
				if other != k && !(score <= best) && !math.IsNaN(best) {
					place, best = first+other, score
				}
			}
			return place, best
		}
		next := s.add(part{
			text: fmt.Sprintf("%s %s %q", className, operator, s.classes[k]),
			margin: func(row []float64) (float64, error) {
				_, best := rival(row)
				return sign * (row[first+k] - best), nil
			},
			gradient: func(gradient, row []float64, weight float64) error {
				place, _ := rival(row)
				gradient[first+k] += sign * weight
				gradient[place] -= sign * weight
				return nil
			},
		})
		if c != nil {
			next = join(c, next, negated)
		}
		c = next
	}
	return c
}
