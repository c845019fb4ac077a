// Surface prints what today's module breaks of the exported names of a release, and fails if there is any.
//
//	surface RELEASED_FOLDER TODAYS_FOLDER
//
// It sees through aliases, so a type may move to another package and take another name.
package main

import (
	"errors"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"log"
	"os"
	"os/exec"
	"strings"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: surface RELEASED_FOLDER TODAYS_FOLDER")
	}
	released, errReleased := load(os.Args[1])
	today, errToday := load(os.Args[2])
	if err := errors.Join(errReleased, errToday); err != nil {
		log.Fatal(err)
	}
	if found := breaks(released, today); len(found) > 0 {
		log.Fatal(strings.Join(found, "\n"))
	}
}

// module holds the packages that another module can import, by their paths.
type module struct {
	path     string
	packages map[string]*types.Package
}

// load compiles the module in a folder, and reads its types from the compiler's output.
func load(folder string) (*module, error) {
	list := exec.Command("go", "list", "-export", "-f", "{{.Module.Path}} {{.ImportPath}} {{.Name}} {{.Export}}", "./...")
	list.Dir, list.Stderr = folder, os.Stderr
	out, err := list.Output()
	if err != nil {
		return nil, fmt.Errorf("go list in %s: %w", folder, err)
	}
	m, files := &module{packages: map[string]*types.Package{}}, map[string]string{}
	for line := range strings.Lines(string(out)) {
		words := strings.SplitN(strings.TrimSuffix(line, "\n"), " ", 4)
		path, name, file := words[1], words[2], words[3]
		if m.path = words[0]; name != "main" && file != "" && !strings.Contains(path+"/", "/internal/") {
			files[path] = file
		}
	}
	if len(files) == 0 {
		return nil, fmt.Errorf("%s holds no public package", folder)
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(files[path]) })
	for path := range files {
		if m.packages[path], err = compiled.Import(path); err != nil {
			return nil, err
		}
	}
	return m, nil
}

func (m *module) owns(o types.Object) bool {
	return o.Pkg() != nil && strings.HasPrefix(o.Pkg().Path()+"/", m.path+"/")
}
