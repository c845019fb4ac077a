package ops

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestTheManualListsTheOps(t *testing.T) {
	_, section, _ := strings.Cut(string(testutil.Must(os.ReadFile("../../../docs/reference/onnx.md"))), "| Kind | Ops |\n|---|---|\n")
	rows, _, _ := strings.Cut(section, "\n\n")
	var listed []string
	for row := range strings.Lines(rows) {
		listed = append(listed, strings.Split(strings.TrimSpace(strings.Split(row, "|")[2]), ", ")...)
	}
	if slices.Sort(listed); !slices.Equal(listed, Names()) {
		t.Errorf("the manual lists %v, and the table %v", listed, Names())
	}
}
