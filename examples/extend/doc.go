// Package extend is a module of its own that extends sriw through its public
// API. Each file holds one runnable example; go test runs them.
package extend

// Must returns x, and panics on an error. It keeps the examples short.
func Must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}
