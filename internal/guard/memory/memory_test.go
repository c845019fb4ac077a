package memory

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

func TestOnlyLoweredLimitsAreExplained(t *testing.T) {
	t.Cleanup(func() { halvings = 0 })
	for _, c := range []struct {
		err      error
		halvings int
		hint     bool
	}{
		{Range("the size", 9, 1, 8), 2, true},
		{fmt.Errorf("a file: %w", Exceeded("too big")), 2, true},
		{Range("the size", 9, 1, 8), 0, false},
		{Range("the size", 0, 1, 8), 2, false},
		{limit.Range("n", 2000, 1, limit.N), 2, false},
		{fault.Input("no column is named %q", "the limit of"), 2, false},
	} {
		halvings = c.halvings
		got := Explain(c.err)
		if strings.Contains(got.Error(), "1/4 of the usual") != c.hint || !fault.IsInput(got) {
			t.Errorf("after %d halvings: %v", c.halvings, got)
		}
	}
	if err := Range("the size", 8, 1, 8); err != nil {
		t.Error(err)
	}
}
