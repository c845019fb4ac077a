package graph

import "github.com/sriw-flow/sriw/internal/fault"

// Device says which ops a program runs on.
type Device string

// The devices.
const (
	// CPU runs this package's fused vector ops. It is the default.
	CPU Device = "cpu"
	// Stock runs Gorgonia's own ops on the CPU wherever an op has a twin made
	// of them. It is many times slower, and serves as a check on the other.
	Stock Device = "stock"
)

var device = CPU

// SetDevice chooses the device of all programs compiled from now on.
func SetDevice(d Device) error {
	if d != CPU && d != Stock {
		return fault.Input("unknown device %q: use cpu or stock", d)
	}
	building.Lock()
	defer building.Unlock()
	device = d
	return nil
}
