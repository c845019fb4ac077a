package ops

import (
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

func init() { table["Einsum"] = op{lower: einsum, attributes: "equation"} }

// operand is a tensor with one letter for each axis.
type operand struct {
	*tensor
	letters string
}

// dots has the letters of the axes that "..." stands for, which count from its end. They sort before the others.
const dots = "!\"#$%&'()*+/0123456789:;<=?@"

// einsum multiplies the operands from left to right, each pair as a batch of matrices.
func einsum(c *call) *tensor {
	left, result, explicit := strings.Cut(strings.ReplaceAll(c.text("equation", ""), " ", ""), "->")
	terms := strings.Split(left, ",")
	if len(terms) != len(c.inputs) {
		failf("its equation has %d terms for %d inputs", len(terms), len(c.inputs))
	}
	lengths, widest := map[rune]int{}, ""
	for i, x := range c.all() {
		if strings.Contains(terms[i], "...") {
			own := dots[len(dots)-(x.Rank()-len(terms[i])+len("...")):]
			terms[i] = strings.Replace(terms[i], "...", own, 1)
			if len(own) > len(widest) {
				widest = own
			}
		}
		if len(terms[i]) != x.Rank() {
			failf("its equation does not fit the shape %v", x.Shape)
		}
		for axis, letter := range terms[i] {
			lengths[letter] = max(lengths[letter], x.Shape[axis])
		}
	}
	if all := strings.Join(terms, ""); !explicit {
		once := []byte(those(all, func(letter string) bool {
			return strings.Count(all, letter) == 1 && !strings.Contains(dots, letter)
		}))
		slices.Sort(once)
		result = "..." + string(once)
	}
	result = strings.Replace(result, "...", widest, 1)

	var out operand
	for i, x := range c.all() {
		next := c.distinct(operand{x.Broadcast(measure(terms[i], lengths)...), terms[i]})
		if i == 0 {
			out = next
		} else {
			out = contract(out, next, result+strings.Join(terms[i+1:], ""), lengths)
		}
	}
	return out.arranged(result).Reshape(measure(result, lengths)...)
}

func those(letters string, keep func(letter string) bool) (kept string) {
	for letter := range strings.SplitSeq(letters, "") {
		if keep(letter) {
			kept += letter
		}
	}
	return kept
}

func measure(letters string, lengths map[rune]int) (shape []int) {
	for _, letter := range letters {
		shape = append(shape, lengths[letter])
	}
	return shape
}

// distinct takes the diagonal wherever a letter comes twice.
func (c *call) distinct(o operand) operand {
	for i, letter := range o.letters {
		j := strings.LastIndex(o.letters, string(letter))
		if j == i {
			continue
		}
		length := o.Shape[i]
		pairs := moveAxis(moveAxis(o.tensor, j, -1), i, -1)
		flat := pairs.Reshape(slices.Concat(pairs.Shape[:pairs.Rank()-2], []int{length * length})...)
		diagonal := flat.Take(-1, c.tabulate(length, func(k int) int { return k * (length + 1) }))
		return c.distinct(operand{diagonal, o.letters[:i] + o.letters[i+1:j] + o.letters[j+1:] + string(letter)})
	}
	return o
}

// arranged puts some letters first and in order, and sums over the others.
func (o operand) arranged(letters string) *tensor {
	var order []int
	for _, letter := range letters + those(o.letters, func(letter string) bool { return !strings.Contains(letters, letter) }) {
		order = append(order, strings.IndexRune(o.letters, letter))
	}
	x := o.Transpose(order...)
	return sum(x, from(x, len(letters)))
}

// contract multiplies two operands, and sums over the letters that are not wanted later.
func contract(a, b operand, wanted string, lengths map[rune]int) operand {
	has := strings.Contains
	batch := those(a.letters, func(l string) bool { return has(b.letters, l) && has(wanted, l) })
	inner := those(a.letters, func(l string) bool { return has(b.letters, l) && !has(wanted, l) })
	rows := those(a.letters, func(l string) bool { return !has(b.letters, l) && has(wanted, l) })
	columns := those(b.letters, func(l string) bool { return !has(a.letters, l) && has(wanted, l) })
	size := func(letters string) int { return trace.Size(measure(letters, lengths)) }
	left := a.arranged(batch+rows+inner).Reshape(size(batch), size(rows), size(inner))
	right := b.arranged(batch+inner+columns).Reshape(size(batch), size(inner), size(columns))
	if size(batch) == 1 {
		right = right.Reshape(right.With(0)...)
	}
	letters := batch + rows + columns
	return operand{matMul(left, right).Reshape(measure(letters, lengths)...), letters}
}
