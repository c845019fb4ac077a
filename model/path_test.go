package model_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/model"
)

func TestARecordHoldsThePathWithoutItsFile(t *testing.T) {
	address, _ := stating(t, "")
	open := func(c model.Conventions) *model.Model {
		return tu.Must(model.Open(t.Context(), address, model.Options{Conventions: c}))
	}
	file := filepath.Join(t.TempDir(), "path.csv")
	fromFile := model.Conventions{Path: flow.Path(file), Predicts: flow.PredictsVelocity}
	tu.OK(t, os.WriteFile(file, []byte("0,0,3\n1,1,0\n"), 0o600))
	models := []*model.Model{open(fromFile)}
	tu.OK(t, os.WriteFile(file, []byte("0,0,4\n1,1,0\n"), 0o600))
	models = append(models, open(fromFile), open(model.Conventions{}), open(model.Conventions{Path: flow.EDM}),
		open(model.Conventions{SourceScale: 5}), open(model.Conventions{SourceScale: 6}), open(model.Conventions{SourceScale: 6, FlipTime: true}))

	seen := map[string]bool{}
	for _, m := range models {
		tu.OK(t, m.Check())
		options := tu.Must(model.Origin{Reading: m.Reading}.Complete(address, model.Options{}))
		if again := open(options.Conventions); again.Fingerprint != m.Fingerprint || seen[m.Fingerprint] {
			t.Errorf("the fingerprint under %q is lost, or is that of other conventions", m.Reading)
		}
		seen[m.Fingerprint] = true
	}
	tu.Near(t, "the shift for a source of scale 3", models[0].Defaults().Shift, 3, 0)

	named := model.Origin{File: "tilt", Reading: &flow.Reading{Conventions: flow.Conventions{Path: flow.Path(file)}}}
	if _, err := named.Complete(address, model.Options{}); err == nil || !strings.Contains(err.Error(), "unknown path") {
		t.Errorf("a record that names a file gives %v", err)
	}
}
