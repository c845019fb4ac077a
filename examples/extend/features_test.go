package extend

import (
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

// height measures diversity in the second coordinate alone.
func height(x *graph.Node) *graph.Node { return x.Slice(1, 1, 2) }

func Example_features() {
	s := joint.Sampler{Model: nets.Ring8().Model(), Settings: joint.Defaults(), FeatureMap: height}
	s.Features, s.N = "height", 2
	samples, apart := Must(s.Sample(context.Background(), 100)), 0
	for set := range samples.Sets() {
		if samples.At(set, 0)[1]*samples.At(set, 1)[1] < 0 {
			apart++
		}
	}
	fmt.Println("most pairs have one sample above and one below:", apart > 80)
	// Output: most pairs have one sample above and one below: true
}
