package main

import (
	"strings"
	"testing"
)

func helpOf(t *testing.T, args ...string) string {
	t.Helper()
	var out, errs strings.Builder
	if status := run(t.Context(), args, &out, &errs); status != 0 {
		t.Fatalf("%v: status %d, %s", args, status, &errs)
	}
	return out.String()
}

func TestHelpShowsAFewFlagsAndTheRestOnRequest(t *testing.T) {
	for _, c := range commandsFor(nil, commands) {
		short, all := helpOf(t, "help", c.Name), helpOf(t, "help", c.Name, "--all")
		if short != helpOf(t, c.Name, "--help") || all != helpOf(t, c.Name, "--help", "--all") || all != helpOf(t, c.Name, "--all", "-h") {
			t.Errorf("%s: help and --help differ", c.Name)
		}
		if shown := strings.Count(short, "\n  --"); shown > 10 || shown < len(c.Flags) != strings.Contains(short, "sriw help "+c.Name+" --all") {
			t.Errorf("%s shows %d of %d flags:\n%s", c.Name, shown, len(c.Flags), short)
		}
		if at := strings.Index(short, "Examples:"); at < 0 || at > strings.Index(short, "\n  --") {
			t.Errorf("%s does not start with examples:\n%s", c.Name, short)
		}
		script := helpOf(t, "completion", "bash")
		for _, f := range c.Flags {
			if name := "--" + f.Names()[0]; !strings.Contains(all, "\n  "+name+" ") || !strings.Contains(script, name) {
				t.Errorf("%s: --all or the completion lacks %s", c.Name, name)
			}
		}
	}
}

func TestTheFirstScreenStartsWithEstimateAndSample(t *testing.T) {
	first := helpOf(t)
	_, list, _ := strings.Cut(first, "Commands:\n")
	if lines := strings.Split(list, "\n"); !strings.HasPrefix(lines[0], "  estimate ") || !strings.HasPrefix(lines[1], "  sample ") {
		t.Errorf("got\n%s", first)
	}
	if first != helpOf(t, "help") || first != helpOf(t, "--help") || strings.Count(first, "\n") > 24 {
		t.Errorf("got\n%s", first)
	}
}
