package train

import (
	"context"
	"slices"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/safetensors"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	"github.com/sriw-flow/sriw/internal/trainer"
	"github.com/sriw-flow/sriw/nets"
)

// Images is pictures to fit a flow to.
type Images struct {
	// Shape is that of one image: 1 or 3 channels, the height and the width.
	Shape [3]int
	// Pixels holds the images, one after the other, from 0 to 1.
	Pixels []float32
	Labels
}

// codecFor returns the codec with the smallest patches that leave a latent of at most 8×8 positions.
func codecFor(shape [3]int) (nets.CodecSize, error) {
	for p := 1; p <= 16; p++ {
		if shape[1]%p == 0 && shape[2]%p == 0 && max(shape[1], shape[2]) <= 8*p {
			return nets.CodecSize{Pixels: shape, Patch: p, Channels: min(5+shape[0], shape[0]*p*p), Width: 512}, nil
		}
	}
	return nets.CodecSize{}, fault.Input("images of %d×%d pixels do not split into at most 8×8 square patches: "+
		"resize them, for example to 32×32", shape[1], shape[2])
}

// imageJob is the training of a flow of images. The examples are shuffled, and the last are held out.
type imageJob struct {
	Options
	*checkpoints.Images
	pixels, latents []float32
	labels          []int
	count, heldOut  int
}

// ImageFlow fits a conditional rectified flow to images, in the latents of a
// nets.Codec, and teaches it to inpaint. With labels it also trains a
// classifier, by which samples can be judged. By default the flow takes about
// 14,000 steps, or 300 epochs if that is less, with a batch of 256 that shares
// 16 times and a learning rate of 1e-3. Weights end rounded to 16 bits.
func ImageFlow(ctx context.Context, data Images, o Options) (f *checkpoints.Flow, err error) {
	if o, err = trainer.Complete(o, Options{Batch: 256, LearningRate: 1e-3, Times: 16, Anneal: true}); err != nil {
		return nil, err
	}
	j, err := newImageJob(data, o)
	if err != nil {
		return nil, err
	}
	shape := j.Codec.Shape()
	d := shape[0] * shape[1] * shape[2]
	net, err := nets.NewFiLM(nets.FiLMSize{
		Dim: d, Layers: 4, Width: 640, Frequencies: 16, TimeWidth: 64, Whiten: true, Classes: len(data.Classes),
		Context: d + shape[1]*shape[2],
	}, o.Seed)
	if err == nil {
		err = net.SetBasis(j.latents)
	}
	if err != nil {
		return nil, err
	}
	job := trainer.Matching(net, j.latents, j.heldOut, flow.Rectified)
	job.Condition(net, j.labels)
	teachInpainting(job, shape, len(data.Classes))
	job.Steps, job.KeepBest = min(14000, 300*(j.count/o.Batch+1)), true
	record, err := trainer.Fit(ctx, job, o)
	if err != nil {
		return nil, err
	}
	steps := min(4000, record.Epochs*(j.count/o.Batch+1))
	if err := j.fitRefiner(ctx, steps); err != nil {
		return nil, err
	}
	if err := j.fitClassifier(ctx, len(data.Classes), steps); err != nil {
		return nil, err
	}
	roundWeights(net.Parameters(), j.Codec.Refiner.Parameters())
	f = &checkpoints.Flow{Model: flow.Model{Field: net, Name: "a trained flow", Shape: shape}, Classes: data.Classes,
		Images: j.Images, Training: &record}
	f.Identify()
	trainer.Finish(o.Resume, j.stateOf("decoder"), j.stateOf("classifier"))
	return f, nil
}

func roundWeights(lists ...[]nets.Parameter) {
	for _, p := range slices.Concat(lists...) {
		for i, x := range p.Data {
			p.Data[i] = safetensors.RoundHalf(x)
		}
	}
}

func newImageJob(data Images, o Options) (*imageJob, error) {
	size, err := codecFor(data.Shape)
	j := &imageJob{Options: o, Images: new(checkpoints.Images)}
	if err == nil {
		j.Codec, err = nets.NewCodec(size, o.Seed)
	}
	if err != nil {
		return nil, err
	}
	area := data.Shape[0] * data.Shape[1] * data.Shape[2]
	j.count, j.heldOut = len(data.Pixels)/area, (len(data.Pixels)/area+9)/10
	if len(data.Pixels)%area != 0 || j.count < trainer.LeastRows ||
		slices.ContainsFunc(data.Pixels, func(x float32) bool { return !(x >= 0 && x <= 1) }) {
		return nil, fault.Input("a flow needs at least %d whole images with pixels from 0 to 1, but there are %d", trainer.LeastRows,
			j.count)
	}
	if err := trainer.CheckLabels(data.Labels, j.count); err != nil {
		return nil, err
	}
	order := random.New(o.Seed, random.HeldOut, 0).Perm(j.count)
	j.pixels, j.labels = make([]float32, 0, len(data.Pixels)), trainer.Reordered(data.Labels, order)
	for _, i := range order {
		j.pixels = append(j.pixels, data.Pixels[i*area:][:area]...)
	}
	for k := range min(10, len(data.Classes)) {
		i := slices.Index(j.labels[j.count-j.heldOut:], k)
		if i < 0 {
			break
		}
		j.Examples = append(j.Examples,
			images.PNG(images.FromPlanes(j.pixels[(j.count-j.heldOut+i)*area:][:area], data.Shape[:])[0]))
	}
	if err := j.Codec.FitPatches(j.pixels); err != nil {
		return nil, err
	}
	j.latents = j.Codec.Encode(j.pixels)
	return j, nil
}
