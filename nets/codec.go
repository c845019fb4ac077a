package nets

import (
	"math"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/kernel"
)

// CodecSize is the architecture of a Codec.
type CodecSize struct {
	// Pixels is the shape of an image: 1 or 3 channels, the height and the width.
	Pixels [3]int `json:"pixels"`
	// Patch is the side of the square that one position of the latent stands for.
	Patch int `json:"patch"`
	// Channels is the latent's number of channels, and Width that of the refiner's hidden layer.
	Channels int `json:"channels"`
	Width    int `json:"width"`
}

// Codec maps images to latents of shape [channels, height/patch, width/patch]
// and back. A position holds its patch's leading principal components, scaled
// to variance 1, so a mask on the image is a mask on the latent. Decoding
// inverts that, and adds the detail that a perceptron reads off the whole latent.
type Codec struct {
	// Refiner gives what Unpatch misses of the pixels.
	Refiner            *Perceptron
	size               CodecSize
	mean, encode, undo Parameter
}

// NewCodec returns a codec that has yet to be fitted.
func NewCodec(size CodecSize, seed uint64) (*Codec, error) {
	colours, height, width, p := size.Pixels[0], size.Pixels[1], size.Pixels[2], size.Patch
	if err := limit.Range("an image's height", height, 1, limit.ImageSide); err != nil {
		return nil, err
	}
	if err := limit.Range("an image's width", width, 1, limit.ImageSide); err != nil {
		return nil, err
	}
	if err := limit.Range("the patch", p, 1, 16); err != nil {
		return nil, err
	}
	inner := colours * p * p
	if colours != 1 && colours != 3 || height%p != 0 || width%p != 0 || size.Channels < 1 || size.Channels > inner {
		return nil, fault.Input("images of shape %v do not make patches of side %d with %d channels", size.Pixels, p,
			size.Channels)
	}
	c := &Codec{size: size, mean: fixed("patch.mean", 1, inner), encode: fixed("patch.encode", inner, size.Channels),
		undo: fixed("patch.undo", size.Channels, inner)}
	var err error
	widths := []int{size.Channels * height * width / p / p, size.Width, colours * height * width}
	c.Refiner, err = NewPerceptron(PerceptronSize{widths, "silu"}, seed)
	return c, err
}

// Size returns the architecture.
func (c *Codec) Size() CodecSize { return c.size }

// Shape returns the shape of a latent.
func (c *Codec) Shape() []int {
	return []int{c.size.Channels, c.size.Pixels[1] / c.size.Patch, c.size.Pixels[2] / c.size.Patch}
}

// Parameters returns the weights.
func (c *Codec) Parameters() []Parameter {
	return append(c.Refiner.Parameters(), c.mean, c.encode, c.undo)
}

// layout returns the number of patches in an image, and for each element of each, its index in the image.
func (c *Codec) layout() (patches int, index []int) {
	colours, height, width, p := c.size.Pixels[0], c.size.Pixels[1], c.size.Pixels[2], c.size.Patch
	patches = height * width / p / p
	for patch := range patches {
		for i := range colours * p * p {
			index = append(index, i/(p*p)*height*width+(patch/(width/p)*p+i/p%p)*width+patch%(width/p)*p+i%p)
		}
	}
	return patches, index
}

// FitPatches finds the principal components of the patches of some images.
func (c *Codec) FitPatches(pixels []float32) error {
	_, index := c.layout()
	inner, channels := len(c.mean.Data), c.size.Channels
	patches := make([]float32, min(len(pixels), 5000*len(index)))
	for i := range patches {
		patches[i] = pixels[i-i%len(index)+index[i%len(index)]]
	}
	mean, variances, axes, err := principalAxes(patches, inner)
	if err != nil {
		return err
	}
	copy(c.mean.Data, mean)
	for i, value := range axes[:channels*inner] {
		spread := float32(math.Sqrt(float64(variances[i/inner])))
		c.undo.Data[i], c.encode.Data[i%inner*channels+i/inner] = value*spread, value/spread
	}
	return nil
}

// Encode returns the latents of images whose pixels run from 0 to 1.
func (c *Codec) Encode(pixels []float32) []float32 {
	count, index := c.layout()
	inner, channels := len(c.mean.Data), c.size.Channels
	patches, codes := make([]float32, len(index)), make([]float32, count*channels)
	latents := make([]float32, len(pixels)/len(index)*len(codes))
	for n := range len(pixels) / len(index) {
		for i, at := range index {
			patches[i] = pixels[n*len(index)+at] - c.mean.Data[i%inner]
		}
		kernel.Gemm(codes, kernel.Operand{Data: patches}, kernel.Operand{Data: c.encode.Data}, kernel.View{}, count, channels,
			inner)
		kernel.Transpose(kernel.View{Data: latents[n*len(codes):], Stride: count}, kernel.View{Data: codes, Stride: channels},
			count, channels)
	}
	return latents
}

// Unpatch adds to pixels the linear part of the latents' images.
func (c *Codec) Unpatch(pixels, latents []float32) {
	count, index := c.layout()
	channels, patches := c.size.Channels, make([]float32, len(index))
	for n := range len(pixels) / len(index) {
		kernel.Gemm(patches, kernel.Operand{Data: latents[n*count*channels:], Transposed: true},
			kernel.Operand{Data: c.undo.Data},
			kernel.View{Data: c.mean.Data}, count, len(c.mean.Data), channels)
		for i, at := range index {
			pixels[n*len(index)+at] += patches[i]
		}
	}
}

// Decode returns the pixels of some latents, from 0 to 1.
func (c *Codec) Decode(latents []float32) ([]float32, error) {
	pixels, err := c.Refiner.Evaluate(latents)
	c.Unpatch(pixels, latents)
	for i, value := range pixels {
		pixels[i] = min(1, max(0, value))
	}
	return pixels, err
}
