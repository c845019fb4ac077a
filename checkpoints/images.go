package checkpoints

import (
	"context"
	"image"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	"github.com/sriw-flow/sriw/nets"
)

// Images is what a flow of images has besides its field. The context of its
// network is 1 at each position of the latent that is kept, and then the latent there.
type Images struct {
	Codec *nets.Codec `json:"-"`
	// Classifier, if the images had labels, scores each class from the pixels.
	// It was trained on the real images, and Accuracy is its share of the held-out ones.
	Classifier *nets.Perceptron `json:"-"`
	Accuracy   float64          `json:"classifier_accuracy,omitempty"`
	// Examples holds a held-out image of each of the first classes, as PNG.
	Examples [][]byte `json:"examples,omitempty"`
}

// repaint fills in the context for a prompt, and returns the latent's mask:
// every patch that the prompt's mask touches.
func (im *Images) repaint(context []float32, p flow.Prompt) []float32 {
	size, shape := im.Codec.Size(), im.Codec.Shape()
	mask := make([]float32, shape[1]*shape[2])
	for i, value := range images.Planes(p.Mask, []int{1, size.Pixels[1], size.Pixels[2]}) {
		if value >= 0.5 {
			mask[i/size.Pixels[2]/size.Patch*shape[2]+i%size.Pixels[2]/size.Patch] = 1
		}
	}
	for i, z := range im.Codec.Encode(images.Planes(p.Image, size.Pixels[:])) {
		keep := 1 - mask[i%len(mask)]
		context[i%len(mask)], context[len(mask)+i] = keep, keep*z
	}
	return mask
}

// keeping returns v where the latent is repainted, and elsewhere the straight line to the known latent.
func keeping(v flow.Differentiable, keep, known []float32) flow.Differentiable {
	return flow.FromGraph(v.Dim(), func(x, t *graph.Node) *graph.Node {
		g := x.Graph()
		kept := g.Bind(keep, 1, len(keep)).Broadcast(len(known)/len(keep), len(keep)).Reshape(-1)
		straight := g.Bind(known, len(known)).Sub(x).Div(flow.RowTimes(x, t.Affine(-1, 1).AtLeast(1e-5)))
		return v.Graph(x, t).Mul(kept.Affine(-1, 1)).Add(straight.Mul(kept))
	})
}

// equip gives a model its Decode and, if there is a classifier, its Classify.
func (im *Images) equip(m *flow.Model, p flow.Prompt) {
	decode, shape := im.decoder(p), im.Codec.Size().Pixels
	m.Decode = func(_ context.Context, x []float32) ([]image.Image, error) {
		pixels, err := decode(x)
		if err != nil {
			return nil, err
		}
		return images.FromPlanes(pixels, shape[:]), nil
	}
	if im.Classifier == nil {
		return
	}
	m.Classify = func(_ context.Context, x []float32) ([]float32, error) {
		pixels, err := decode(x)
		if err != nil {
			return nil, err
		}
		scores, err := im.Classifier.Evaluate(pixels)
		if err != nil {
			return nil, err
		}
		widths := im.Classifier.Size().Widths
		for row := range slices.Chunk(scores, widths[len(widths)-1]) {
			softmax(row)
		}
		return scores, nil
	}
}

func softmax(scores []float32) {
	top, total := slices.Max(scores), float32(0)
	for k, score := range scores {
		scores[k] = float32(math.Exp(float64(score - top)))
		total += scores[k]
	}
	for k := range scores {
		scores[k] /= total
	}
}

// decoder returns the map from latents to pixels. Outside a prompt's mask, it keeps the prompt's pixels.
func (im *Images) decoder(p flow.Prompt) func(x []float32) ([]float32, error) {
	shape := im.Codec.Size().Pixels
	var original, mask []float32
	if p.Image != nil {
		original, mask = images.Planes(p.Image, shape[:]), images.Planes(p.Mask, []int{1, shape[1], shape[2]})
	}
	return func(x []float32) ([]float32, error) {
		pixels, err := im.Codec.Decode(x)
		if err == nil && kernel.FirstNotFinite(pixels) >= 0 {
			err = fault.Input("the decoded pixels are not finite")
		}
		if err != nil {
			return nil, err
		}
		for i := 0; mask != nil && i < len(pixels); i++ {
			if mask[i%len(mask)] < 0.5 {
				pixels[i] = original[i%len(original)]
			}
		}
		return pixels, nil
	}
}

// LogitsPullback takes the gradient of some function with respect to the Logits of some latents, and returns that with respect to them.
func (im *Images) LogitsPullback(p flow.Prompt, x, gradient []float32) ([]float32, error) {
	if im.Classifier == nil {
		return nil, fault.Input("the model has no classifier, because its images had no labels")
	}
	pixels, err := im.decoder(p)(x)
	if err != nil || len(x) == 0 {
		return nil, err
	}
	size, weights := im.Codec.Size(), im.Codec.Parameters()
	colours, area := size.Pixels[0], size.Pixels[1]*size.Pixels[2]
	rows := len(pixels) / (colours * area)
	program, err := graph.Compile(func(g *graph.Graph) []*graph.Node {
		latents, seen, ofLogits := g.Input(rows, len(x)/rows), g.Input(rows, colours*area), g.Input(rows, len(gradient)/rows)
		// A pixel does not move if the decoder has clipped it, or if it is the prompt's.
		free := seen.Greater(g.Full(0, 1)).Mul(g.Full(1, 1).Greater(seen))
		if p.Image != nil {
			mask := g.Bind(images.Planes(p.Mask, []int{1, size.Pixels[1], size.Pixels[2]}), area)
			free = free.Reshape(-1, area).Mul(mask.GreaterOrEqual(g.Full(0.5, 1))).Reshape(rows, -1)
		}
		undo := g.Bind(weights[len(weights)-1].Data, size.Channels, colours, size.Patch, size.Patch)
		patches := latents.Reshape(append([]int{rows}, im.Codec.Shape()...)...).
			ConvTranspose(undo, nil, graph.Window{Strides: []int{size.Patch, size.Patch}})
		decoded := im.Codec.Refiner.Apply(latents).Add(patches.Reshape(rows, -1))
		return graph.VJP(decoded, graph.VJP(im.Classifier.Apply(seen), ofLogits, seen)[0].Mul(free), latents)
	})
	if err != nil {
		return nil, err
	}
	out, err := program.Run(x, pixels, gradient)
	if err != nil {
		return nil, err
	}
	return out[0], nil
}

// Classify returns the class that the classifier sees in each image.
func (im *Images) Classify(pixels []float32) (classes []int, err error) {
	if im.Classifier == nil {
		return nil, fault.Input("the model has no classifier, because its images had no labels")
	}
	scores, err := im.Classifier.Evaluate(pixels)
	widths := im.Classifier.Size().Widths
	for row := range slices.Chunk(scores, widths[len(widths)-1]) {
		classes = append(classes, slices.Index(row, slices.Max(row)))
	}
	return classes, err
}
