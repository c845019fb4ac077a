package train

import (
	"time"

	"github.com/sriw-flow/sriw/internal/trainer"
)

// The tilt's search keeps its state as often as the trainer does, and removes it in the same way.
const saveEvery = 30 * time.Second

func finish(path string) { trainer.Finish(path) }
