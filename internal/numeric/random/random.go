// Package random derives independent streams of random numbers from one seed.
package random

import "math/rand/v2"

// Purpose separates the streams of different jobs that share a seed.
type Purpose uint64

// The purposes. Their values are part of what a seed means: add only at the end.
const (
	Noise Purpose = iota
	Probes
	Weights
	Examples
	Order
	Pool
	Reference
	Times
	HeldOut
	Labels
	Masks
	Hands
	Tilts
	Search
	Groups
)

// mix is the finaliser of SplitMix64.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Derive returns the seed of a job within the job that has the given seed.
func Derive(seed uint64, purpose Purpose, index int) uint64 {
	return mix(mix(mix(seed)+uint64(purpose)) + uint64(index))
}

// Reseed moves a source to the start of a stream.
func Reseed(source *rand.PCG, seed uint64, purpose Purpose, index int) {
	state := Derive(seed, purpose, index)
	source.Seed(state, mix(state))
}

// New returns the stream for a seed, a purpose and an index.
func New(seed uint64, purpose Purpose, index int) *rand.Rand {
	source := new(rand.PCG)
	Reseed(source, seed, purpose, index)
	return rand.New(source)
}

// Blank is the seed of a network whose weights will be read from a file. It is an arbitrary number.
const Blank = 0xb1a9_c0de_5eed_0f00

// ForWeights returns the stream of a network's first weights, or nil for the seed Blank, which leaves them at zero.
func ForWeights(seed uint64) *rand.Rand {
	if seed == Blank {
		return nil
	}
	return New(seed, Weights, 0)
}

// Normals fills dst with draws from N(0, 1).
func Normals(rng *rand.Rand, dst []float32) {
	for i := range dst {
		dst[i] = float32(rng.NormFloat64())
	}
}
