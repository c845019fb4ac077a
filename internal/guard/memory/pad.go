package memory

// padding is never touched, so it takes addresses but no memory.
var padding []byte

// Pad makes the collector wait until the heap has grown by some megabytes. A short job then runs without a collection.
// It does nothing under a tight cap.
func Pad() {
	if halvings == 0 && padding == nil {
		padding = make([]byte, 12<<20)
	}
}
