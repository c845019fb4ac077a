package samples

import (
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/table"
)

// Arrange puts the coordinates in the order of names (nil means x0, x1, …), if
// the file has those very columns. Otherwise they keep their positions.
func (f *File) Arrange(names []string) {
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
