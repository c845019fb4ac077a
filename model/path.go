package model

import (
	"cmp"
	"io"
	"os"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// pathBytes bounds the file of a path's table.
const pathBytes = 4 << 20

// readPath returns the path that --path names. That of a file holds its table, so no record depends on the file.
func readPath(name flow.Path) (flow.Path, error) {
	if name.Tabled() || name.Check() == nil {
		return name, nil
	}
	file, err := os.Open(string(name))
	if err != nil {
		unknown := flow.Conventions{Path: name}.Check()
		return "", fault.Input("%v; nor can a file of that name be read", unknown)
	}
	defer func() { _ = file.Close() }()
	contents, err := io.ReadAll(io.LimitReader(file, pathBytes+1))
	if len(contents) > pathBytes {
		return "", fault.Input("%s is too large for a path's table: keep fewer rows", text.Quoted(string(name)))
	}
	path, unparsed := flow.ParsePath(string(contents))
	if err := cmp.Or(err, unparsed); err != nil {
		return "", fault.Input("cannot use %s: %v", text.Quoted(string(name)), err)
	}
	return path, nil
}
