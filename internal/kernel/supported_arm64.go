//go:build !purego

package kernel

// Every arm64 processor has NEON.
func supported() []*backend { return []*backend{&backendNEON} }
