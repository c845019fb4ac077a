package dataset

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// ReadLabels reads an IDX file, or a table or array of one column.
func ReadLabels(path string) (labels []string, err error) {
	data, err := load(path)
	if err != nil {
		return nil, err
	}
	if isIDX(data) {
		a, err := decodeIDX(data)
		if err != nil || len(a.shape) != 1 {
			return nil, fault.Input("%s is not a whole IDX file of labels", path)
		}
		for _, label := range a.data {
			labels = append(labels, strconv.Itoa(int(label)))
		}
		return labels, nil
	}
	t, err := table.Decode(path, data)
	if err != nil {
		return nil, err
	}
	if len(t.Names) != 1 {
		return nil, fault.Input("%s has %d columns, but labels are one column", path, len(t.Names))
	}
	return t.Strings(t.Names[0])
}

// Classes returns the distinct labels, sorted as numbers if all are, and each label's index among them.
func Classes(labels []string) (classes []string, indices []int) {
	classes = slices.Compact(slices.Sorted(slices.Values(labels)))
	number := func(s string) (float64, bool) {
		x, err := strconv.ParseFloat(s, 64)
		return x, err == nil
	}
	if !slices.ContainsFunc(classes, func(s string) bool { _, ok := number(s); return !ok }) {
		slices.SortStableFunc(classes, func(a, b string) int {
			x, _ := number(a)
			y, _ := number(b)
			return cmp.Compare(x, y)
		})
	}
	index := map[string]int{}
	for k, class := range classes {
		index[class] = k
	}
	for _, label := range labels {
		indices = append(indices, index[label])
	}
	return classes, indices
}
