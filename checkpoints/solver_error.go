package checkpoints

import (
	"fmt"
	"math"
	"strings"

	"github.com/sriw-flow/sriw/flow"
)

// SolverError is what a solver does to the probability of an event, measured on the event's own noise.
type SolverError struct {
	// Solver and Steps are those that were measured.
	Solver flow.Solver `json:"solver"`
	Steps  int         `json:"steps"`
	// FinerSolver and FinerSteps are those of the reference.
	FinerSolver flow.Solver `json:"finer_solver"`
	FinerSteps  int         `json:"finer_steps"`
	// FinerGrid is nil unless the solver had a grid of its own, which this divides.
	FinerGrid flow.Grid `json:"finer_grid,omitempty"`
	// Relative is the probability under the solver ÷ that under the reference − 1, and StdErr is its standard error.
	Relative float64 `json:"relative"`
	StdErr   float64 `json:"stderr"`
	// Noises were integrated both ways, for as many evaluations of the model as Cost samples take.
	Noises int `json:"noises"`
	Cost   int `json:"cost_in_samples"`
	// Effective is the number of equal weights that the noises in the event are worth. With few, StdErr may be too small.
	Effective float64 `json:"effective,omitempty"`
}

// Cure returns the flags that select the reference.
func (e *SolverError) Cure() string {
	if e.FinerGrid == nil {
		return fmt.Sprintf("--solver %s --steps %d", e.FinerSolver, e.FinerSteps)
	}
	var times []string
	for _, t := range e.FinerGrid {
		times = append(times, fmt.Sprint(float32(t)))
	}
	return fmt.Sprintf("--solver %s --grid %s", e.FinerSolver, strings.Join(times, ","))
}

// String states the measurement in a sentence, without its full stop.
func (e *SolverError) String() string {
	direction := "higher"
	if e.Relative < 0 {
		direction = "lower"
	}
	stderr := max(0.1, 100*e.StdErr) // Rounding must not make it look exact.
	sentence := fmt.Sprintf("with %d steps of %s the event's probability is %.1f%% ± %.1f%% %s than with %d steps of %s",
		e.Steps, e.Solver, 100*math.Abs(e.Relative), stderr, direction, e.FinerSteps, e.FinerSolver)
	if e.Effective > 0 && e.Effective < 10 {
		sentence += ", but that rests on a few weights and may be far off"
	}
	return sentence
}
