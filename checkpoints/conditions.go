package checkpoints

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

var _ flow.Family = (*Flow)(nil)

func oneHot(class, width int) []float32 {
	side := make([]float32, width)
	side[class] = 1
	return side
}

func (f *Flow) checkConditions() error {
	var size nets.FiLMSize
	if film, ok := f.film(); ok {
		size = film.Size()
	}
	fits := size.Classes == len(f.Classes) && (size.Context == 0) == (f.Images == nil)
	if f.Transform != nil {
		fits = size.Classes == len(f.Classes) && size.Context == f.Transform.ContextWidth()
	}
	if im := f.Images; fits && im != nil {
		fits = im.Codec != nil && slices.Equal(im.Codec.Shape(), f.Model.Shape) && size.Context == size.Dim+size.Dim/f.Model.Shape[0]
		if fits && im.Classifier != nil {
			widths, pixels := im.Classifier.Size().Widths, im.Codec.Size().Pixels
			fits = widths[0] == pixels[0]*pixels[1]*pixels[2] && widths[len(widths)-1] == len(f.Classes)
		}
	}
	if !fits {
		return fault.Input("the flow's networks do not fit its %d classes and its shape %v", len(f.Classes), f.Model.Shape)
	}
	return nil
}

// class finds a class by its name, in any case and spacing, or else by its number.
func (f *Flow) class(name string) (int, error) {
	plain := strings.NewReplacer(" ", "-", "_", "-").Replace
	for _, same := range []func(string) bool{
		func(class string) bool { return class == name },
		func(class string) bool { return strings.EqualFold(plain(class), plain(name)) },
	} {
		if k := slices.IndexFunc(f.Classes, same); k >= 0 {
			return k, nil
		}
	}
	numbered := slices.ContainsFunc(f.Classes, func(class string) bool { _, err := strconv.ParseFloat(class, 64); return err == nil })
	if k, err := strconv.Atoi(name); err == nil && !numbered && k >= 0 && k < len(f.Classes) {
		return k, nil
	}
	return 0, choice.Check("condition", name, f.Classes...)
}

// Given returns the model for a prompt. Without a condition, a conditional flow draws from all its classes.
func (f *Flow) Given(p flow.Prompt) (m flow.Model, err error) {
	if m = f.Model; f.Classes == nil && (p.Condition != "" || p.Guided()) {
		return m, fault.Input("%s takes no condition or guidance: it has no classes", m.Name)
	} else if f.Images == nil && (p.Image != nil || p.Mask != nil) {
		return m, fault.Input("%s takes no image or mask: it is no model of images", m.Name)
	}
	film, ok := f.film()
	if err := f.check(); err != nil || !ok || p == (flow.Prompt{Guidance: p.Guidance}) && !p.Guided() {
		return m, err
	}
	free := make([]float32, film.Size().Classes+film.Size().Context)
	class := -1
	if p.Condition != "" {
		if class, err = f.class(p.Condition); err != nil {
			return m, err
		}
		p.Condition = f.Classes[class]
	}
	if err := m.Prompted(p); err != nil {
		return m, err
	}
	context := free[len(f.Classes):]
	if f.narrowed != nil {
		copy(context, f.narrowed.context)
	}
	if p.Image != nil {
		m.Mask = f.Images.repaint(context, p)
		f.Images.equip(&m, p)
	}
	side := slices.Clone(free)
	if class >= 0 {
		side[class] = 1
	}
	if m.Field = film.With(side); p.Guided() {
		m.Field = flow.Guide(m.Field, film.With(free), p.Guidance)
	}
	if p.Image != nil {
		m.Field = keeping(m.Field.(flow.Differentiable), context[:len(m.Mask)], context[len(m.Mask):])
	}
	return m, nil
}

// EachClass returns the model of each class, under some guidance.
func (f *Flow) EachClass(guidance float64) (models []flow.Model, err error) {
	models = make([]flow.Model, len(f.Classes))
	for k := 0; k < len(models) && err == nil; k++ {
		models[k], err = f.Given(flow.Prompt{Condition: f.Classes[k], Guidance: guidance})
	}
	return models, err
}

// Defaults returns the settings to start from. A flow of images takes the
// paper's 28 steps and spatial or masked mean, with the λ that suits fashion:
// 0.2, or 0.1 when inpainting. Any other takes joint.Defaults.
func (f *Flow) Defaults() joint.Settings {
	s := joint.Defaults()
	if f.Images != nil {
		if s.Steps, s.Features, s.Lambda = 28, "spatial-mean", 0.2; f.Model.Mask != nil {
			s.Features, s.Lambda = "masked-mean", 0.1
		}
	}
	return s
}
