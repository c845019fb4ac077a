package graph

import (
	"reflect"
	"unsafe"
)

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
