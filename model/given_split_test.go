package model

import (
	"slices"
	"testing"
)

func TestSplitGiven(t *testing.T) {
	for given, want := range map[string][]string{
		"smoker=yes,bmi=31": {"smoker=yes", "bmi=31"}, "y=0.5,1": {"y=0.5,1"}, "y=0.5,1, z=2,3": {"y=0.5,1", " z=2,3"},
		"mass, kg=3": {"mass, kg=3"}, "y=runs/a=1,b=2/y.npy": {"y=runs/a=1,b=2/y.npy"}, "y=1,z=own.npy,w=2": {"y=1,z=own.npy,w=2"},
	} {
		if got := splitGiven(given); !slices.Equal(got, want) {
			t.Errorf("%s: got %q", given, got)
		}
	}
}
