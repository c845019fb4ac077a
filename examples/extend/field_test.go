package extend

import (
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/joint"
)

// shifted is a black box: the rectified flow to N(5, 1), in plain Go.
type shifted struct{}

func (shifted) Dim() int { return 1 }

func (shifted) Velocity(_ context.Context, dst, x, times []float32) error {
	for i, t := range times {
		dst[i] = 5 + (2*t-1)/(t*t+(1-t)*(1-t))*(x[i]-5*t)
	}
	return nil
}

func Example_field() {
	s := joint.Sampler{Model: flow.Model{Field: shifted{}}, Settings: joint.Defaults()}
	s.Lambda, s.Coupling = 0, flow.Antithetic
	x := Must(s.Sample(context.Background(), 1)).X
	fmt.Printf("a pair's mean is %.2f\n", (x[0]+x[1])/2)
	// Output: a pair's mean is 5.00
}
