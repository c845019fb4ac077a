package graph

import (
	"reflect"
	"unsafe"

	"gorgonia.org/gorgonia"
)

// tape compiles the nodes between some leaves and roots, and returns a function that runs them.
func tape(expr *gorgonia.ExprGraph, leaves, roots gorgonia.Nodes) func() error {
	program, registers, err := gorgonia.CompileFunction(expr, leaves, roots)
	// With no logger, watching every node prints nothing, and spares the machine several look-ups for each op.
	machine := gorgonia.NewTapeMachine(expr, gorgonia.WithPrecompiled(must(program, err), registers), gorgonia.WithWatchlist())
	return afresh(machine, inline(machine.Run, program, machine.RunAll))
}

// afresh resets the machine before each run, since it would otherwise keep stale values.
func afresh(machine gorgonia.VM, run func() error) func() error {
	return func() error {
		machine.Reset()
		return run()
	}
}

// inline returns a function that runs a compiled program's instructions on the
// caller's goroutine, through the machine's Run. RunAll hands each run to
// another thread and waits for it, which costs more than a small graph does.
// Gorgonia exports Run but not the instructions that it takes, so they are read
// from the program's field; if that is not as expected, runAll is returned.
func inline[F any](run func(F) error, program any, runAll func() error) func() error {
	field := reflect.ValueOf(program).Elem().FieldByName("instructions")
	if !field.IsValid() || field.Type() != reflect.TypeFor[F]() {
		return runAll
	}
	instructions := *(*F)(unsafe.Pointer(field.UnsafeAddr()))
	return func() error { return run(instructions) }
}
