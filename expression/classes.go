package expression

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/expr-lang/expr/ast"
	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/samples"
)

// The names by which an expression reads a classifier.
const (
	className = "class"
	scoreName = "score"
	probName  = "prob"

	probsName   = "probs"
	classesName = "classes"
)

// AppendScores completes a row for a formula that Classifies. It appends the
// index of the largest logit, and then the log probability of each class.
func AppendScores(row, logits []float64) []float64 {
	best, others := floats.MaxIdx(logits), 0.0
	for k, logit := range logits {
		if k != best {
			others += math.Exp(logit - logits[best])
		}
	}
	row = append(row, float64(best))
	for _, logit := range logits {
		row = append(row, logit-logits[best]-math.Log1p(others)) // Log1p keeps the best class's score apart from 0.
	}
	return row
}

// AppendLogitGradient appends the gradient of some function with respect to the logits. scores
// is what AppendScores appended for them, and ofScores is the gradient with respect to that.
func AppendLogitGradient(gradient, ofScores, scores []float64) []float64 {
	best, total, others := int(scores[0]), floats.Sum(ofScores[1:]), 0.0
	first := len(gradient)
	for k, score := range scores[1:] {
		if gradient = append(gradient, ofScores[1+k]-total*math.Exp(score)); k != best {
			others += gradient[first+k]
		}
	}
	gradient[first+best] = -others // The sum is 0, and this way a probability near 1 keeps its slope.
	return gradient
}

// classify makes the classifier's reading a category after the last column, and reports whether there is a classifier.
func (r *resolver) classify(word string) bool {
	if r.classes != nil {
		return true
	}
	if r.Classes == nil {
		r.failf("%s needs a model's classifier, and there is none here", word)
		return false
	}
	classes, err := r.Classes()
	if err != nil {
		r.failf("%s needs the model's classifier, but %v", word, err)
		return false
	}
	kinds := make([]samples.Kind, len(r.Columns))
	copy(kinds, r.Kinds)
	r.Kinds = append(kinds, samples.Kind{Levels: classes})
	r.names, r.classes = append(r.names, className), classes
	return true
}

// isClass reports whether a node is the word class, and no column has that name.
func (r *resolver) isClass(node ast.Node) bool {
	word, ok := node.(*ast.IdentifierNode)
	if !ok || !strings.EqualFold(word.Value, className) {
		return false
	}
	j := r.find(word.Value)
	return j < 0 || j == len(r.Columns)
}

// classIndex finds a class by its name, in any case and whatever stands between its words, or else by its number. It is -1 for none.
func classIndex(classes []string, name string) int {
	if k := slices.Index(classes, name); k >= 0 {
		return k
	}
	plain := func(s string) string {
		between := func(c rune) bool { return unicode.IsSpace(c) || c == '-' || c == '_' }
		return strings.ToLower(strings.Join(strings.FieldsFunc(s, between), " "))
	}
	same := func(class string) bool { return plain(class) == plain(name) }
	if k := slices.IndexFunc(classes, same); k >= 0 && !slices.ContainsFunc(classes[k+1:], same) {
		return k
	}
	if k, err := strconv.Atoi(name); err == nil && k >= 0 && k < len(classes) {
		return k
	}
	return -1
}

// class returns the class that a node names, or notes a problem.
func (r *resolver) class(node ast.Node) int {
	name, isConstant := literal(node)
	k := classIndex(r.classes, name)
	switch {
	case !isConstant:
		r.failf("a class goes in quotes, as in %q", r.classes[0])
	case k < 0:
		r.failf("there is no class %.40q%s; %s", name, text.Printable(choice.Hint(name, r.classes)), r.levelsOf(len(r.Columns)))
	}
	return max(k, 0)
}

// scores resolves a call of score or prob, and leaves any other alone.
func (r *resolver) scores(node *ast.Node, call *ast.CallNode) {
	callee, ok := call.Callee.(*ast.IdentifierNode)
	if !ok || callee.Value != scoreName && callee.Value != probName || !r.classify(callee.Value) {
		return
	}
	if len(call.Arguments) != 1 {
		r.failf("%s takes one class, as in %[1]s(%q)", callee.Value, r.classes[0])
		return
	}
	value := r.read(len(r.Columns) + 1 + r.class(call.Arguments[0]))
	if callee.Value == probName {
		value = r.probability(value)
	}
	ast.Patch(node, value)
}

func (r *resolver) probability(score ast.Node) ast.Node {
	r.probabilities = true
	return callOf("exp", score)
}

// allClasses returns the list that probs or classes stands for: each class's probability, or 1 for the chosen and 0 for the rest.
func (r *resolver) allClasses(word string) ast.Node {
	entries := make([]ast.Node, len(r.classes))
	for k := range entries {
		if word == probsName {
			entries[k] = r.probability(r.read(len(r.Columns) + 1 + k))
			continue
		}
		entries[k] = &ast.BinaryNode{Operator: "==", Left: r.read(len(r.Columns)), Right: &ast.FloatNode{Value: float64(k)}}
		r.asNumber(&entries[k])
	}
	return &ast.ArrayNode{Nodes: entries}
}
