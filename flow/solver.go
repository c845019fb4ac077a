package flow

import (
	"cmp"
	"context"

	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/kernel"
)

// Solver names a way to integrate a flow. The empty name means Euler.
type Solver string

// The explicit Runge–Kutta solvers. They evaluate the field 1, 2, 2 and 4 times a step, and those
// are also their orders.
const (
	Euler    Solver = "euler"
	Midpoint Solver = "midpoint"
	Heun     Solver = "heun"
	RK4      Solver = "rk4"
)

// Adams is a multistep method of order 3. It evaluates the field once a step, and reuses the steps before.
const Adams Solver = "adams"

// stage is a row of a Butcher tableau in which each stage uses only the one
// before. open replaces weight in a step where a stage falls on t = 1.
type stage struct{ at, weight, open float64 }

var tableaux = map[Solver][]stage{
	Euler:    {{0, 1, 1}},
	Midpoint: {{0, 0, 0}, {0.5, 1, 1}},
	Heun:     {{0, 0.5, 1}, {1, 0.5, 0}},
	RK4:      {{0, 1.0 / 6, 0}, {0.5, 1.0 / 3, 0.5}, {0.5, 1.0 / 3, 0.5}, {1, 1.0 / 6, 0}},
}

// Check returns an error if the solver is unknown.
func (s Solver) Check() error {
	return choice.Check("solver", cmp.Or(s, Euler), Euler, Adams, Midpoint, Heun, RK4)
}

// Stages returns the number of evaluations in one step.
func (s Solver) Stages() int {
	if s == Adams {
		return 1
	}
	return len(tableaux[cmp.Or(s, Euler)])
}

// Stage describes one evaluation within a step.
type Stage struct {
	// Step is the index of the step, and Index that of the evaluation within it.
	Step, Index int
	// T is the time, already rounded to float32.
	T float64
	// Dt is the evaluation's weight in an integral along the trajectory. Under Adams it is not the step's length.
	Dt float64
	// OpenDt is its weight in a rule that leaves out t = 1, where scores do not exist.
	OpenDt float64
}

// Integrate moves x along dx/dt = slope through the given times, which may
// rise or fall. slope writes its value at the state x to dst.
func (s Solver) Integrate(ctx context.Context, times []float64, x []float32, slope func(dst, x []float32, at Stage) error) error {
	if err := s.Check(); err != nil {
		return err
	}
	if s == Adams {
		return adams(ctx, times, x, slope)
	}
	stages := tableaux[cmp.Or(s, Euler)]
	k, scale := make([]float32, len(x)), make([]float32, 1)
	addScaled := func(dst, from []float32, c float64) {
		scale[0] = float32(c)
		kernel.Map(kernel.AddScaled, dst, scale, from, k)
	}
	start, trial := x, x
	if len(stages) > 1 {
		start, trial = make([]float32, len(x)), make([]float32, len(x))
	}
	for step := range len(times) - 1 {
		if err := ctx.Err(); err != nil {
			return err
		}
		from, to := times[step], times[step+1]
		h, state := to-from, x
		if len(stages) > 1 {
			copy(start, x)
		}
		for i, row := range stages {
			if i > 0 {
				state = trial
				addScaled(trial, start, row.at*h)
			}
			at := Stage{Step: step, Index: i, T: float64(float32(from*(1-row.at) + to*row.at)), Dt: row.weight * h, OpenDt: row.weight * h}
			if at.T == 1 {
				at.OpenDt = 0
			} else if to == 1 {
				at.OpenDt = row.open * h
			}
			if err := slope(k, state, at); err != nil {
				return err
			}
			addScaled(x, x, at.Dt)
		}
	}
	return nil
}
