// Package fault marks the errors that a user can cure by changing a flag or a
// file. The command exits with status 2 for these and 1 for all others.
package fault

import (
	"errors"
	"fmt"
)

type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// Input formats an error as fmt.Errorf does, and marks it as caused by bad input.
func Input(format string, args ...any) error {
	return inputError{fmt.Errorf(format, args...)}
}

// IsInput reports whether err or an error that it wraps came from Input.
func IsInput(err error) bool {
	return errors.As(err, new(inputError))
}
