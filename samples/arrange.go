package samples

import (
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/table"
)

// narrow leaves only the columns of numbers, and those only in X, as a sampler takes them.
func (f *File) narrow() {
	kinds, dim := f.Kinds, f.Dim
	f.Kinds, f.Values = nil, nil
	if !slices.ContainsFunc(kinds, func(k Kind) bool { return k.Levels != nil }) {
		return
	}
	var names []string
	for j, name := range f.Names() {
		if kinds[j].Levels == nil {
			names = append(names, name)
		}
	}
	kept := f.X[:0]
	for i, v := range f.X {
		if kinds[i%dim].Levels == nil {
			kept = append(kept, v)
		}
	}
	f.X, f.Columns, f.Dim, f.Shape = kept, names, len(names), nil
}

// Arrange makes the file into states. It keeps only the columns of numbers, in X, and puts them in the order of
// names (nil means x0, x1, …) if they are those very columns. Otherwise they keep their positions.
func (f *File) Arrange(names []string) {
	f.narrow()
	if f.Columns == nil {
		return
	}
	if names == nil {
		names = table.DefaultNames(f.Dim)
	}
	position := map[string]int{}
	for j, name := range f.Columns {
		position[strings.ToLower(name)] = j
	}
	var from []int
	for _, name := range names {
		if j, ok := position[strings.ToLower(name)]; ok {
			from = append(from, j)
			delete(position, strings.ToLower(name))
		}
	}
	if len(from) != f.Dim || len(names) != f.Dim {
		return
	}
	old := make([]float32, f.Dim)
	for x := range slices.Chunk(f.X, f.Dim) {
		copy(old, x)
		for j := range x {
			x[j] = old[from[j]]
		}
	}
	f.Columns = names
}
