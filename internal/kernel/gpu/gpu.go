// Package gpu stops a CUDA build, with one clear line, on a machine that has no
// usable GPU. gorgonia.org/cu would exit there with an error code and a link. Go
// initialises this package first, because its path sorts earlier and it
// imports nothing that cu does not.
package gpu
