package memory

import (
	"math"
	"os"
	"runtime/debug"

	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// fitted is set once the collector's target is ours to move.
var fitted bool

// fitNetworks lowers the limits on an imported network, which come on top of a job's, to shares of the room.
func fitNetworks(room int64) {
	fitted = os.Getenv("GOMEMLIMIT") == ""
	numbers := int(min(max(room, 16<<20)/4, math.MaxInt32))
	if room/4 >= 4*int64(limit.ONNXWeights) {
		return
	}
	limit.ONNXWeights = min(limit.ONNXWeights, numbers/4)
	limit.ONNXFolded = min(limit.ONNXFolded, numbers/16)
	limit.ChunkValues = min(limit.ChunkValues, numbers/8)
}

// Hold says that some bytes will stay in use, so that the collector does not run without rest to get below them.
func Hold(bytes int64) {
	if fitted {
		debug.SetMemoryLimit(debug.SetMemoryLimit(-1) + bytes)
	}
}
