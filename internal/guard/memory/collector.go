package memory

import (
	"os"
	"runtime"
	"runtime/debug"
)

// PostponeCollection lets the heap reach 16 MB, in place of 4, before the first collection. A short run then needs none.
func PostponeCollection() {
	if halvings > 0 || os.Getenv("GOGC") != "" {
		return
	}
	usual := debug.SetGCPercent(400)
	runtime.AddCleanup(new([64]byte), func(percent int) { debug.SetGCPercent(percent) }, usual)
}

// padding is never touched, so it takes addresses but no memory.
var padding []byte

// SpaceCollections keeps collections some megabytes apart, for a process that runs many short jobs.
func SpaceCollections() {
	if halvings == 0 && padding == nil {
		padding = make([]byte, 12<<20)
	}
}
