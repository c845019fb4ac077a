// Package images reads, converts and arranges raster images.
package images

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"image"
	"image/color"
	_ "image/jpeg" // Read takes JPEG as well as PNG.
	"image/png"
	"math"

	"golang.org/x/image/draw"

	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

// Read reads a PNG or JPEG file.
func Read(path string) (image.Image, error) {
	data, err := safefile.Read(path, limit.FileBytes)
	if err != nil {
		return nil, err
	}
	config, _, err := image.DecodeConfig(bytes.NewReader(data))
	if err == nil {
		err = memory.Range("its number of pixels", float64(config.Width)*float64(config.Height), 1, float64(limit.Pixels))
	}
	var img image.Image
	if err == nil {
		img, _, err = image.Decode(bytes.NewReader(data))
	}
	if err != nil {
		return nil, fault.Input("%s cannot be read as PNG or JPEG: %w", path, err)
	}
	return img, nil
}

// PNG encodes an image, which must not be empty.
func PNG(img image.Image) []byte {
	var out bytes.Buffer
	_ = png.Encode(&out, img) // A Buffer takes every write.
	return out.Bytes()
}

// Fingerprint hashes a text and the pixels of some images.
func Fingerprint(text string, all ...image.Image) string {
	h := sha256.New()
	h.Write([]byte(text))
	for _, img := range all {
		pixels := image.NewRGBA(img.Bounds().Sub(img.Bounds().Min))
		draw.Draw(pixels, pixels.Rect, img, img.Bounds().Min, draw.Src)
		h.Write(append(pixels.Pix, fmt.Sprint(pixels.Rect)...))
	}
	return fmt.Sprintf("%.8x", h.Sum(nil))
}

// Planes returns an image in the shape [channels, height, width], from 0 to 1.
// One channel is grey and three are RGB. Transparency counts as black.
func Planes(img image.Image, shape []int) []float32 {
	channels, height, width := shape[0], shape[1], shape[2]
	sized := image.NewRGBA64(image.Rect(0, 0, width, height))
	if img.Bounds().Size() == sized.Rect.Size() {
		draw.Draw(sized, sized.Rect, img, img.Bounds().Min, draw.Src)
	} else {
		box := draw.Kernel{Support: 0.5001, At: func(float64) float64 { return 1 }} // the mean over each new pixel
		box.Scale(sized, sized.Rect, img, img.Bounds(), draw.Src, nil)
	}
	planes := make([]float32, channels*height*width)
	for i := range height * width {
		c := sized.RGBA64At(i%width, i/width)
		values := []uint16{c.R, c.G, c.B}
		if channels == 1 {
			values = []uint16{color.Gray16Model.Convert(c).(color.Gray16).Y}
		}
		for k, v := range values {
			planes[k*height*width+i] = float32(v) / 0xffff
		}
	}
	return planes
}

// FromPlanes is the inverse of Planes, for any number of images. Values are clipped.
func FromPlanes(x []float32, shape []int) (all []image.Image) {
	channels, height, width := shape[0], shape[1], shape[2]
	for area := height * width; len(x) > 0; x = x[channels*area:] {
		img := image.NewRGBA(image.Rect(0, 0, width, height))
		for i := range area {
			for k := range 3 {
				img.Pix[4*i+k] = uint8(math.Round(255 * float64(min(1, max(0, x[k%channels*area+i])))))
			}
			img.Pix[4*i+3] = 0xff
		}
		all = append(all, img)
	}
	return all
}

// FourSquares returns a mask of four white squares, each 2/7 of the side, with margins of 1/7.
// The paper publishes neither its exact squares nor its ten photographs, so these sizes are our own.
func FourSquares(size image.Point) image.Image {
	mask := image.NewGray(image.Rectangle{Max: size})
	for i := range mask.Pix {
		if column, row := (2*(i%size.X)+1)*7/(2*size.X), (2*(i/size.X)+1)*7/(2*size.Y); column%3 != 0 && row%3 != 0 {
			mask.Pix[i] = 0xff
		}
	}
	return mask
}
