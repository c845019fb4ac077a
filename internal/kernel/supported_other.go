//go:build purego || !amd64

package kernel

func supported() []*backend { return nil }
