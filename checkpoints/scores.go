package checkpoints

import (
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// Logits returns the classifier's logit of each class for each latent in x, as decoded under a prompt.
func (im *Images) Logits(p flow.Prompt, x []float32) ([]float32, error) {
	if im.Classifier == nil {
		return nil, fault.Input("the model has no classifier, because its images had no labels")
	}
	pixels, err := im.decoder(p)(x)
	if err != nil {
		return nil, err
	}
	return im.Classifier.Evaluate(pixels)
}
