package settings_test

import (
	"testing"
	"time"

	"github.com/sriw-flow/sriw/internal/guard/settings"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

type Inner struct {
	Wait time.Duration `flag:"wait" help:"."`
}

type example struct {
	Inner
	Hidden int
	Size   []int     `json:"size,omitempty" help:"." traits:"positive"`
	Times  []float64 `json:"times" help:"."`
	Texts  []string  `flag:"text" help:"." traits:"repeated"`
}

func TestSettingsRoundTripThroughText(t *testing.T) {
	all := settings.Of(new(example))
	cases := [][3]string{{"wait", "90s", "1m30s"}, {"size", "3, 28x28", "3,28,28"}, {"times", "0,.5", "0,0.5"}, {"text", "f(a, b)", "f(a, b)"}}
	tu.Near(t, "the number of settings", float64(len(all)), float64(len(cases)), 0)
	for i, c := range cases {
		tu.OK(t, all[i].Set(c[1]))
		if all[i].Name != c[0] || all[i].Text() != c[2] {
			t.Errorf("got %s = %s, want %s = %s", all[i].Name, all[i].Text(), c[0], c[2])
		}
	}
	tu.Refused(t, all[1].Set("3,0"), "--size is 0", "above 0")
	tu.Refused(t, all[2].Set("0,half"), `--times holds "half"`)
}
