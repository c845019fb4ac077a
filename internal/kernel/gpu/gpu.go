// Package gpu multiplies matrices on an NVIDIA GPU, in a build with the tag cuda.
//
// It also stops that build, with one clear line, on a machine that has no
// usable GPU. gorgonia.org/cu would exit there with an error code and a link. Go
// initialises this package first, because its path sorts earlier and it
// imports nothing that cu does not. So it calls the driver itself, and not through cu.
package gpu
