package onnx

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// layout gives every input its lengths, but for the batch.
type layout struct {
	*roles
	// batch is the number of rows that the file takes at once, or 0 if that is free.
	batch int
	// unbatched is set if the state has no axis for the batch.
	unbatched bool
	// row is the shape of one state in the file, and shape what the model calls it.
	row, shape []int
	dim        int
	// lengths holds the free axes of the state, by their names.
	lengths map[string]int
	given   map[string]flow.Input
	// whole holds the conditions whose values showed that their first axis is not the batch.
	whole map[string]bool
	// varied lists the inputs that differ between conditions, and numbers has their values for each.
	varied  []value
	numbers [][]float32
	// sample is the shape of a generator's, as the last trace found it.
	sample []int
}

func newLayout(r *roles, o Options) (*layout, error) {
	l := &layout{roles: r, lengths: map[string]int{}, given: map[string]flow.Input{}, whole: map[string]bool{}}
	if err := l.shapeState(o.Shape); err != nil {
		return nil, err
	}
	var faults []string
	for _, in := range o.Given {
		_, twice := l.given[in.Name]
		switch l.given[in.Name] = in; {
		case twice:
			faults = append(faults, fmt.Sprintf("%q is given twice", in.Name))
		case !slices.ContainsFunc(r.inputs, named(in.Name)) || in.Name == r.state.Name || in.Name == r.time.Name:
			faults = append(faults, fmt.Sprintf("it has no condition %q", in.Name))
		}
	}
	for _, v := range r.conditions {
		if err := l.shapeCondition(v); err != nil {
			faults = append(faults, err.Error())
		}
	}
	if faults != nil && r.generator {
		return nil, fmt.Errorf("%s; its inputs are (%s), of which %s is the noise, and none the time",
			strings.Join(faults, "; "), list(r.inputs), r.state.Name)
	}
	if faults != nil {
		return nil, fmt.Errorf("%s; its inputs are (%s), of which %s is the state and %s the time",
			strings.Join(faults, "; "), list(r.inputs), r.state.Name, r.timeName())
	}
	return l, nil
}

// count returns the size of a shape, in a type that cannot overflow.
func count(shape []int) float64 {
	size := 1.0
	for _, length := range shape {
		size *= float64(max(length, 0))
	}
	return size
}

// fill returns the lengths of some axes for a number of values, which may have a shape. It returns nil if they do not fit.
func (l *layout) fill(axes []onnxfile.Axis, size float64, shape []int) []int {
	for len(shape) > len(axes) && shape[0] == 1 {
		shape = shape[1:]
	}
	lengths, free := make([]int, len(axes)), -1
	for i, axis := range axes {
		switch {
		case axis.Length > 0:
			lengths[i] = axis.Length
		case len(shape) == len(axes):
			lengths[i] = shape[i]
		case l.lengths[axis.Name] > 0:
			lengths[i] = l.lengths[axis.Name]
		case free >= 0:
			return nil
		default:
			lengths[i], free = 1, i
		}
	}
	if free >= 0 {
		lengths[free] = int(size / count(lengths))
	}
	rearranged := len(long(shape)) > 1 && len(long(lengths)) > 1 && !slices.Equal(long(shape), long(lengths))
	if size == 0 || count(lengths) != size || rearranged {
		return nil
	}
	return lengths
}

// long returns a shape without its axes of length 1.
func long(shape []int) []int {
	return slices.DeleteFunc(slices.Clone(shape), func(length int) bool { return length == 1 })
}

func (l *layout) shapeState(asked []int) error {
	axes := slices.Clone(l.state.Shape)
	if len(axes) == 0 {
		return fmt.Errorf("the state %s has no axes; export it with a batch", spell(l.state))
	}
	if l.joined != "" && axes[1].Length > 1 {
		axes[1].Length--
	}
	var stated []int
	for _, axis := range axes {
		stated = append(stated, axis.Length)
	}
	l.unbatched = l.joined == "" && (len(axes) == 1 && stated[0] > 0 && asked == nil || stated[0] > 1 && slices.Equal(stated, asked))
	if l.batch = 1; !l.unbatched {
		l.batch, axes, stated = stated[0], axes[1:], stated[1:]
	}
	l.row, l.shape = stated, asked
	switch {
	case asked == nil && slices.Contains(stated, 0):
		return fmt.Errorf("the state %s has a free size; give that of one row with --shape, as in --shape 3,32,32", spell(l.state))
	case asked == nil && len(stated) == 0:
		l.shape = []int{1}
	case asked == nil:
		l.shape = stated
	default:
		if l.row = l.fill(axes, count(asked), asked); l.row == nil {
			return fmt.Errorf("--shape %v does not fit the state %s; give the shape of one row", asked, spell(l.state))
		}
	}
	if err := limit.Range("the size of its batch of states", count(l.row)*float64(max(l.batch, 1)), 1, limit.SetValues); err != nil {
		return err
	}
	l.dim = int(count(l.row))
	for i, axis := range axes {
		if axis.Name != "" {
			l.lengths[axis.Name] = l.row[i]
		}
	}
	return nil
}

// batched reports whether the first axis of an input is the batch.
func (l *layout) batched(v value) bool {
	if len(v.Shape) == 0 || l.unbatched || l.whole[v.Name] {
		return false
	}
	first := v.Shape[0]
	if first.Length > 0 {
		return first.Length == l.batch
	}
	// Exporters may give the batch a new name in each input, so another name is not enough: it must be that of a later axis.
	return !l.renamed(first) || !slices.ContainsFunc(l.inputs, func(in value) bool {
		return len(in.Shape) > 1 && slices.Contains(in.Shape[1:], first)
	})
}

// renamed reports whether an axis is free, and has a name that is not the batch's.
func (l *layout) renamed(axis onnxfile.Axis) bool {
	return axis.Length == 0 && axis.Name != "" && axis.Name != l.state.Shape[0].Name
}

// rowAxes returns an input's axes without the batch.
func (l *layout) rowAxes(v value) []onnxfile.Axis {
	if l.batched(v) {
		return v.Shape[1:]
	}
	return v.Shape
}

func (l *layout) shapeCondition(v value) error {
	in, ok := l.given[v.Name]
	if !ok {
		return fmt.Errorf("it needs --given %s=VALUE", v.Name)
	}
	shape := l.fill(l.rowAxes(v), float64(len(in.Values)), in.Shape)
	if shape == nil && len(v.Shape) > 1 && l.renamed(v.Shape[0]) {
		shape, l.whole[v.Name] = l.fill(v.Shape, float64(len(in.Values)), in.Shape), true
	}
	if shape == nil && in.Shape != nil {
		return fmt.Errorf("one row of %s cannot have the shape %v", v.Name, in.Shape)
	}
	if shape == nil {
		return fmt.Errorf("one row of %s cannot be a list of length %d", v.Name, len(in.Values))
	}
	for _, x := range in.Values {
		fits := math.Abs(x) <= math.MaxFloat32
		if !v.Type.IsFloat() {
			fits = math.Abs(x) <= 1<<53 && float64(v.Type.Wrap(int64(x))) == x
		}
		if !fits {
			return fmt.Errorf("%s is %v, which cannot hold %v", v.Name, v.Type, x)
		}
	}
	l.given[v.Name] = flow.Input{Name: v.Name, Shape: shape, Values: in.Values}
	return nil
}
