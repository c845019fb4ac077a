package safefile

import (
	"os"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// MakeFolder makes a folder, and any that are missing above it.
func MakeFolder(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fault.Input("cannot make the folder %q: %v", dir, err)
	}
	return nil
}
