// Package layers tests that no import points up.
package layers

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/sriw-flow/sriw/"

// layers lists the folders from the top down. A folder that is not listed stands with the nearest one that holds it.
var layers = [][]string{
	{"bench", "examples"},
	{"cmd"},
	{"."},
	{"eval"},
	{"eval/compare", "eval/experiments"},
	{"eval/internal"},
	{"eval/report"},
	{"eval/metrics"},
	{"inspect", "answer"},
	{"runs"},
	{"internal/views", "internal/crosscheck"},
	{"rare"},
	{"internal/functions"},
	{"train"},
	{"tables"},
	{"internal/trainer", "internal/learned", "internal/variety"},
	{"model"},
	{"checkpoints"},
	{"tables/rules"},
	{"tables/ranks", "tables/report", "train/job"},
	{"joint"},
	{"exact"},
	{"estimate"},
	{"expression"},
	{"internal/drawing"},
	{"samples"},
	{"remote", "onnx", "nets"},
	{"divergence", "internal/beside", "internal/testing/gradients"},
	{"flow"},
	{"graph"},
	{"internal"},
}

// depth returns the index of a folder's layer, or -1 if it has none.
func depth(folder string) int {
	for {
		i := slices.IndexFunc(layers, func(layer []string) bool { return slices.Contains(layer, folder) })
		if folder = path.Dir(folder); i >= 0 || folder == "." {
			return i
		}
	}
}

// It reads every file whatever its build tags, except tests and released.go, which may use any layer.
func TestNoImportPointsUp(t *testing.T) {
	root, checked := os.DirFS("../../.."), 0
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && name != "." && (entry.Name() == "testdata" || entry.Name()[0] == '.') {
			return fs.SkipDir
		}
		if !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") || entry.Name() == "released.go" {
			return nil
		}
		own := depth(path.Dir(name))
		if own < 0 {
			t.Errorf("%s is in no layer: add its folder to the list", name)
		}
		folders, err := imports(root, name)
		for _, folder := range folders {
			checked++
			if depth(folder) < own {
				t.Errorf("%s imports %s, which is not below it", name, folder)
			}
		}
		return err
	})
	if err != nil || checked == 0 {
		t.Fatalf("after %d imports: %v", checked, err)
	}
}

// imports returns the folders of this module that a file imports.
func imports(root fs.FS, name string) (folders []string, err error) {
	source, err := fs.ReadFile(root, name)
	if err != nil {
		return nil, err
	}
	file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.ImportsOnly)
	if err != nil {
		return nil, err
	}
	for _, spec := range file.Imports {
		if folder, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), module); ours {
			folders = append(folders, folder)
		}
	}
	return folders, nil
}

func TestTheExactMethodsKnowNoSolver(t *testing.T) {
	details := regexp.MustCompile(`flow\.(Field|Model|Solver|Grid|Stage|Path|Integrate)\b`)
	names, _ := filepath.Glob("../../../exact/*.go")
	for _, name := range names {
		source, err := os.ReadFile(name)
		if found := details.Find(source); err != nil || found != nil && !strings.HasSuffix(name, "_test.go") {
			t.Errorf("%s uses %s (%v)", name, found, err)
		}
	}
	if names == nil {
		t.Error("found no files")
	}
}
