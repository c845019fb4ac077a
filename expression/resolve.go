package expression

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/expr-lang/expr/ast"

	"github.com/sriw-flow/sriw/internal/formats/text"
)

// resolver turns names into places in a row, and levels into their indices. It sees a node after its children.
type resolver struct {
	Scope
	names   []string
	numbers []int // the columns in the list x
	reads   []int // the place in a row of each _x[i]
	lists   int   // uses of x other than x[constant]

	classes       []string // nil until the expression reads the classifier
	probabilities bool     // It calls prob.

	declared map[string]bool // the names that let gives a meaning

	quoted  map[string]string // the backquoted name that each stand-in replaces
	places  map[ast.Node]int  // of the nodes that read a value
	pending []ast.Node        // categories that no comparison has taken yet
	problem string            // the first that was found
}

func newResolver(s Scope) *resolver {
	r := &resolver{Scope: s, names: slices.Clone(s.Columns), quoted: map[string]string{}, places: map[ast.Node]int{}}
	for j := range s.Columns {
		if s.kind(j).Levels == nil {
			r.numbers = append(r.numbers, j)
		}
	}
	return r
}

// quotes matches text in any of the three kinds of quote.
var quotes = text.Pattern("`[^`]*`" + `|"(\\.|[^"\\])*"|'(\\.|[^'\\])*'`)

// unquote gives each backquoted name an identifier, since the language would take it for text.
func (r *resolver) unquote(text string) string {
	r.declared = map[string]bool{}
	for _, match := range declaration().FindAllStringSubmatch(text, -1) {
		r.declared[match[1]] = true
	}
	return quotes().ReplaceAllStringFunc(text, func(match string) string {
		if match[0] != '`' {
			return match
		}
		standIn := "_quoted" + strconv.Itoa(len(r.quoted))
		r.quoted[standIn] = match[1 : len(match)-1]
		return " " + standIn + " "
	})
}

// spelling returns an identifier as the user wrote it.
func (r *resolver) spelling(identifier string) string {
	return cmp.Or(r.quoted[identifier], identifier)
}

func (r *resolver) find(name string) int {
	if j := slices.Index(r.names, name); j >= 0 {
		return j
	}
	same := func(column string) bool { return strings.EqualFold(column, name) }
	if j := slices.IndexFunc(r.names, same); j >= 0 && !slices.ContainsFunc(r.names[j+1:], same) {
		return j
	}
	return -1
}

// read returns a node for the value at place j of a row.
func (r *resolver) read(j int) ast.Node {
	if !slices.Contains(r.reads, j) {
		r.reads = append(r.reads, j)
	}
	return &ast.MemberNode{Node: &ast.IdentifierNode{Value: "_x"}, Property: &ast.IntegerNode{Value: slices.Index(r.reads, j)}}
}

func (r *resolver) resolve(node *ast.Node, j int) {
	ast.Patch(node, r.read(j))
	r.places[*node] = j
	if k := r.kind(j); k.Levels != nil && !k.Truth {
		r.pending = append(r.pending, *node)
	}
}

// Visit implements ast.Visitor.
func (r *resolver) Visit(node *ast.Node) {
	switch n := (*node).(type) {
	case *ast.IdentifierNode:
		if j := r.find(r.spelling(n.Value)); j >= 0 {
			r.resolve(node, j)
		} else if n.Value == state {
			r.lists++
		} else if r.isClass(n) && r.classify(className) {
			r.resolve(node, len(r.Columns))
		} else if (n.Value == probsName || n.Value == classesName) && !r.declared[n.Value] && r.classify(n.Value) {
			ast.Patch(node, r.allClasses(n.Value))
		}
	case *ast.MemberNode:
		list, named := n.Node.(*ast.IdentifierNode)
		if i, ok := n.Property.(*ast.IntegerNode); ok && named && list.Value == state && i.Value < len(r.numbers) {
			r.lists--
			r.resolve(node, r.numbers[i.Value])
		}
	case *ast.CallNode: // A column may share its name with a function.
		if j, ok := r.places[n.Callee]; ok {
			r.settle(n.Callee)
			n.Callee = &ast.IdentifierNode{Value: strings.ToLower(r.names[j])}
		}
		r.scores(node, n)
	case *ast.UnaryNode:
		if n.Operator == "not" || n.Operator == "!" {
			r.asCondition(&n.Node)
		}
	case *ast.ConditionalNode:
		r.asCondition(&n.Cond)
	case *ast.BinaryNode:
		r.binary(n)
	}
	r.missing(node)
}

func (r *resolver) binary(n *ast.BinaryNode) {
	switch n.Operator {
	case "+", "-", "*", "/", "^", "**":
		r.asNumber(&n.Left)
		r.asNumber(&n.Right)
	case "and", "&&", "or", "||":
		r.asCondition(&n.Left)
		r.asCondition(&n.Right)
	case "==", "!=":
		if r.hasLevels(n.Right) && !r.hasLevels(n.Left) || isText(n.Left) {
			n.Left, n.Right = n.Right, n.Left
		}
		r.compare(n.Left, &n.Right)
		r.settle(n.Left)
	case "in":
		if list, ok := n.Right.(*ast.ArrayNode); ok {
			for i := range list.Nodes {
				r.compare(n.Left, &list.Nodes[i])
			}
			r.settle(n.Left)
		}
	}
}

// asNumber lets a condition take part in arithmetic.
func (r *resolver) asNumber(node *ast.Node) {
	if _, isValue := r.places[*node]; !isValue {
		*node = callOf("_number", *node)
	}
}

// asCondition lets a column of truth values take part in logic.
func (r *resolver) asCondition(node *ast.Node) {
	if j, ok := r.places[*node]; ok && r.kind(j).Truth {
		ast.Patch(node, &ast.BinaryNode{Operator: "==", Left: r.read(j), Right: &ast.FloatNode{Value: 1}})
	}
}

// settle notes that a category was used rightly. Its node is a plain number from then on.
func (r *resolver) settle(node ast.Node) {
	if i := slices.Index(r.pending, node); i >= 0 {
		r.pending = slices.Delete(r.pending, i, i+1)
		delete(r.places, node)
	}
}

func (r *resolver) failf(format string, args ...any) {
	r.problem = cmp.Or(r.problem, fmt.Sprintf(format, args...))
}

// finish returns what is wrong with the names and levels of the whole expression, or nothing.
func (r *resolver) finish() string {
	if len(r.pending) > 0 {
		j := r.places[r.pending[0]]
		r.failf("%s is a category, which has no arithmetic and no order: "+
			"compare it with ==, != or in [...], as in (%[1]s == %.40q); %s",
			written(r.names[j]), r.kind(j).Levels[0], r.levelsOf(j))
	}
	return r.problem
}
