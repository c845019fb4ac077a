package expression

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"
)

// gate returns the clause of a condition that is only true or false.
func (s *splitter) gate(node ast.Node, negated bool) *clause {
	f, text := s.compile(node), node.String()
	if negated {
		text = "not (" + text + ")"
	} else if strings.Contains(text, " or ") || strings.Contains(text, " || ") {
		text = "(" + text + ")"
	}
	return s.add(part{text: text, cure: s.cure(node, f), margin: func(row []float64) (float64, error) {
		value, err := f.At(row)
		if (value != 0) != negated {
			return math.Inf(1), err
		}
		return math.Inf(-1), err
	}})
}

// cure says how to give a margin to a node that has none.
func (s *splitter) cure(node ast.Node, f *Formula) string {
	if testsMissing(node) || slices.ContainsFunc(f.reads, func(j int) bool { return j < len(s.Columns) && s.kind(j).Levels != nil }) {
		example := "x > 3"
		if len(s.numbers) > 0 {
			example = written(s.names[s.numbers[0]]) + " > 3"
		}
		return fmt.Sprintf("%s is only true or false; join it by and to a comparison of numbers, as in (%[1]s) and %s, "+
			"or estimate it from plain samples", node, example)
	}
	if n, ok := node.(*ast.BinaryNode); ok && (n.Operator == "==" || n.Operator == "!=") {
		gap := &ast.BinaryNode{Left: n.Left, Operator: "-", Right: n.Right}
		return fmt.Sprintf("%s is only true or false; compare with < or >, as in abs(%s) < 0.01", node, gap)
	}
	if isNumber(node) {
		return fmt.Sprintf("%s is a number; compare it with < or >, as in %[1]s > 3", node)
	}
	return fmt.Sprintf("%s is no comparison; write one with < or >, as in max(x) > 3", node)
}

// isNumber reports whether a node that is no comparison, and reads no category, is sure to give a number.
func isNumber(node ast.Node) bool {
	switch n := node.(type) {
	case *ast.BinaryNode:
		return slices.Contains([]string{"+", "-", "*", "/", "^", "**"}, n.Operator)
	case *ast.BuiltinNode:
		return n.Name != "any" && n.Name != "all"
	case *ast.IdentifierNode, *ast.CallNode, *ast.MemberNode, *ast.UnaryNode:
		return true
	}
	return false
}
