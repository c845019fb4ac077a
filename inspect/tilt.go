package inspect

import (
	"math"

	"github.com/sriw-flow/sriw/checkpoints"
)

// inspectTilt gives each component by its share and its distance from the origin, since its mean is too long to print.
func inspectTilt(path string) (Facts, error) {
	t, err := checkpoints.LoadTilt(path)
	if err != nil {
		return nil, err
	}
	var shares, distances []float64
	for _, c := range t.Noise.Components {
		var squares float64
		for _, x := range c.Mean {
			squares += float64(x) * float64(x)
		}
		shares, distances = append(shares, math.Round(1e4*c.Share)/1e4), append(distances, math.Round(100*math.Sqrt(squares))/100)
	}
	brief := *t
	brief.Noise = nil
	noise := Facts{"components": len(shares), "shares": shares, "distances": distances}
	if t.Noise.Basis != nil {
		noise["rank"] = len(t.Noise.Basis)
	}
	return Facts{
		"kind": "tilt", "dim": t.Noise.Dim(), "fingerprint": t.NoiseFingerprint(), "tilt": brief, "noise": noise,
	}, nil
}
