//go:build !linux

package memory

import "math"

func restartIfCapped() {}

// heapRoom returns how many bytes the heap may grow by. Only Linux's caps are known.
func heapRoom() int64 { return math.MaxInt64 }
