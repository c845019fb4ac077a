package expression

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/expr-lang/expr/ast"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/samples"
)

func (r *resolver) hasLevels(node ast.Node) bool {
	j, ok := r.places[node]
	return ok && r.kind(j).Levels != nil
}

func isText(node ast.Node) bool {
	_, ok := node.(*ast.StringNode)
	return ok
}

// literal returns a constant as a table would spell it.
func literal(node ast.Node) (string, bool) {
	switch n := node.(type) {
	case *ast.StringNode:
		return n.Value, true
	case *ast.IntegerNode:
		return strconv.Itoa(n.Value), true
	case *ast.FloatNode:
		return strconv.FormatFloat(n.Value, 'f', -1, 64), true
	case *ast.BoolNode:
		return strconv.FormatBool(n.Value), true
	case *ast.UnaryNode:
		if digits, ok := literal(n.Node); ok && n.Operator == "-" {
			return "-" + digits, true
		}
	}
	return "", false
}

// levelIndex returns the level that a constant names, or -1. Truth values also go by true, false, 1 and 0.
func levelIndex(k samples.Kind, constant string) int {
	i := k.Index(constant)
	if i < 0 && k.Truth {
		return slices.Index([]string{"false", "true", "0", "1"}, strings.ToLower(constant)) % 2
	}
	return i
}

// compare makes right into a number that equals left just when the user would say that they are equal.
func (r *resolver) compare(left ast.Node, right *ast.Node) {
	constant, isConstant := literal(*right)
	j, isValue := r.places[left]
	if !r.hasLevels(left) {
		if isText(*right) && isValue {
			r.failf("%s holds numbers, so it never equals the text %.40q: compare it with a number", written(r.names[j]), constant)
		} else if isText(*right) && !isText(left) && !isUnknown(left) {
			r.failf("only a category can equal the text %.40q: put the comparison in parentheses", constant)
		}
		return
	}
	k, name := r.kind(j), written(r.names[j])
	word, isWord := (*right).(*ast.IdentifierNode)
	switch {
	case isConstant && j == len(r.Columns):
		ast.Patch(right, &ast.FloatNode{Value: float64(r.class(*right))})
	case isConstant:
		i := levelIndex(k, constant)
		if i < 0 {
			r.failf("%s has no level %.40q%s; %s", name, constant, text.Printable(choice.Hint(constant, k.Levels)), r.levelsOf(j))
		}
		ast.Patch(right, &ast.FloatNode{Value: float64(i)})
	case isWord && levelIndex(k, r.spelling(word.Value)) >= 0:
		r.failf("a level goes in quotes, as in %s == %q", name, k.Levels[levelIndex(k, r.spelling(word.Value))])
	case k.Truth:
		r.asNumber(right)
	case r.hasLevels(*right):
		r.recode(right, k)
	default:
		r.failf("%s is a category: compare it with a level in quotes; %s", name, r.levelsOf(j))
	}
}

func isUnknown(node ast.Node) bool {
	_, ok := node.(*ast.IdentifierNode)
	return ok
}

// recode turns a category into the index of the same level in another, so that two columns are compared by their text.
func (r *resolver) recode(node *ast.Node, to samples.Kind) {
	indices := map[float64]float64{}
	for i, level := range r.kind(r.places[*node]).Levels {
		indices[float64(i)] = float64(to.Index(level))
	}
	r.settle(*node)
	*node = &ast.MemberNode{Node: &ast.ConstantNode{Value: indices}, Property: *node}
}

func (r *resolver) levelsOf(j int) string {
	var quoted []string
	for _, level := range r.kind(j).Levels {
		quoted = append(quoted, fmt.Sprintf("%.40q", level))
	}
	return "its levels are " + text.Listed(quoted)
}
