package memory

import (
	"fmt"
	"math"
	"os"
	"runtime"
	"syscall"
)

// restartIfCapped starts the program again under ulimit -v. With cgo, glibc
// reserves 64 MiB of addresses for each thread, unless a setting that it reads
// only at the start says otherwise. If the restart fails, the program goes on.
func restartIfCapped() {
	if _, set := os.LookupEnv("MALLOC_ARENA_MAX"); set || softCap(syscall.RLIMIT_AS) == math.MaxInt64 {
		return
	}
	if self, err := os.Executable(); err == nil {
		_ = syscall.Exec(self, os.Args, append(os.Environ(), "MALLOC_ARENA_MAX=1"))
	}
}

// heapRoom returns how many bytes the heap may grow by under ulimit -v and -d.
func heapRoom() int64 {
	space, data := softCap(syscall.RLIMIT_AS), softCap(syscall.RLIMIT_DATA)
	if space == math.MaxInt64 && data == math.MaxInt64 {
		return math.MaxInt64
	}
	var spacePages, dataPages, other int64
	text, _ := os.ReadFile("/proc/self/statm") // Without it, the whole cap counts as free.
	_, _ = fmt.Sscan(string(text), &spacePages, &other, &other, &other, &other, &dataPages)
	page, stacks := int64(os.Getpagesize()), int64(runtime.GOMAXPROCS(0))<<23
	return min(space-spacePages*page, data-dataPages*page) - stacks
}

func softCap(resource int) int64 {
	var l syscall.Rlimit
	if syscall.Getrlimit(resource, &l) != nil {
		return math.MaxInt64
	}
	return int64(min(l.Cur, math.MaxInt64))
}
