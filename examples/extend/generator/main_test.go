package main

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
)

func TestItsIntervalHoldsTheTruth(t *testing.T) {
	const truth = 0.10450 // P(z₀·z₁ > 1) = (1/π)·∫ K₀(x) dx from 1 to ∞
	out, err := exec.CommandContext(t.Context(), "go", "run", ".").CombinedOutput()
	_, interval, _ := strings.Cut(string(out), "95% interval")
	var low, high float64
	if _, scanErr := fmt.Sscanf(interval, "%f to %f", &low, &high); err != nil || scanErr != nil || low > truth || high < truth || high-low > 0.02 {
		t.Errorf("got %v and:\n%s", err, out)
	}
}

func TestTheManualShowsThisProgram(t *testing.T) {
	manual, _ := os.ReadFile("../../../docs/guides/extending.md")
	program, err := os.ReadFile("main.go")
	if err != nil || !strings.Contains(string(manual), string(program)) || strings.Count(string(program), "\n") >= 20 {
		t.Error("docs/guides/extending.md must hold main.go as it is, in under 20 lines")
	}
}
