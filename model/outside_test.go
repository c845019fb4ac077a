package model

import (
	"testing"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestFlagsAndRecordsWinOverAFile(t *testing.T) {
	family := tu.Must(checkpoints.Open("ring2"))
	open := func(o Options) flow.Model {
		m := tu.Must(outside(family, o, flow.Conventions{FlipTime: true, TimeScale: 1000}, nil))
		tu.OK(t, m.prompt(o))
		return m.Model
	}
	stated, undone := open(Options{}), open(Options{Conventions: Conventions{KeepTime: true, TimeScale: 1}})
	if stated.Reading.String() != "--flip-time --time-scale 1000" || stated.Fingerprint == family.Model.Fingerprint {
		t.Errorf("the file's conventions gave %q, with the fingerprint %s", stated.Reading, stated.Fingerprint)
	}
	reopened := open(tu.Must(Origin{Reading: undone.Reading}.Complete("m.onnx", Options{})))
	if undone.Fingerprint != family.Model.Fingerprint || reopened.Fingerprint != undone.Fingerprint {
		t.Errorf("the flags gave %q, and their record %q", undone.Reading, reopened.Reading)
	}
}
