//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

func supported() []*backend {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
		return []*backend{&backendAVX512, &backendAVX2}
	}
	return []*backend{&backendAVX2}
}
