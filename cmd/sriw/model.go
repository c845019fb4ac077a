package main

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	"github.com/sriw-flow/sriw/remote"
)

func modelFlags() []cli.Flag {
	const c = "The model"
	return append([]cli.Flag{
		&cli.StringFlag{Name: "model", Category: c, Value: "ring2", TakesFile: true,
			Usage: "ring2, ring8, three, fashion, a mixture in JSON, a checkpoint, or http(s)://HOST/v2/models/NAME"},
		&cli.StringFlag{Name: "condition", Category: c, Usage: "the prompt, or the name of a class"},
		&cli.Float64Flag{Name: "guidance", Category: c, Value: 1, Usage: "weight of classifier-free guidance; 1 is none"},
		&cli.StringFlag{Name: "image", Category: c, TakesFile: true, Usage: "repaint the image in `FILE` (PNG or JPEG)"},
		&cli.StringFlag{Name: "mask", Category: c, TakesFile: true, Usage: "where `FILE` is white"},
		&cli.StringFlag{Name: "score", Category: c, TakesFile: true, Usage: "`FILE` from train-score, for a flow on no known path"},
	}, serverFlags()...)
}

func serverFlags() []cli.Flag {
	const c = "With a server (a bearer token comes from SRIW_TOKEN)"
	return []cli.Flag{
		&cli.StringFlag{Name: "tensor-names", Category: c, Value: "x,t,v", Usage: "names of the state, the time and the output"},
		&cli.StringFlag{Name: "shape", Category: c, DefaultText: "the server's", Usage: "shape of one state, as `C,H,W`"},
		&cli.BoolFlag{Name: "flip-time", Category: c, DisableDefaultText: true, Usage: "the model has noise at t = 1"},
		&cli.StringFlag{Name: "path", Category: c, Value: string(flow.Rectified), Usage: "the path that it was trained on: rectified, cosine or vp"},
		&cli.IntFlag{Name: "batch-limit", Category: c, Base: 10, DefaultText: "4096 rows or 16 MiB", Usage: "most rows in a request"},
		&cli.IntFlag{Name: "concurrency", Category: c, Base: 10, DefaultText: "4", Usage: "most requests at once"},
		&cli.DurationFlag{Name: "timeout", Category: c, DefaultText: "2m", Usage: "longest wait for one answer"},
		&cli.IntFlag{Name: "attempts", Category: c, Base: 10, DefaultText: "4", Usage: "most attempts at a request"},
	}
}

func isAddress(name string) bool { return strings.Contains(name, "://") }

// integers reads a flag such as 16,64,64 or 28x28. It is nil if the flag is not given.
func (s *session) integers(name string) (all []int, err error) {
	for _, word := range strings.FieldsFunc(s.String(name), func(r rune) bool { return r == ',' || r == 'x' }) {
		n, err := strconv.Atoi(strings.TrimSpace(word))
		if err != nil || n < 1 {
			return nil, fault.Input("--%s holds %q, but takes whole numbers above 0, between commas", name, word)
		}
		all = append(all, n)
	}
	return all, nil
}

// openFamily opens a model before any prompt. For a server, the flow only carries its samples.
func (s *session) openFamily(name string) (*checkpoints.Flow, flow.Family, error) {
	if !isAddress(name) {
		if i := slices.IndexFunc(serverFlags(), func(f cli.Flag) bool { return s.IsSet(f.Names()[0]) }); i >= 0 {
			return nil, nil, fault.Input("--%s applies only to a model on a server, which %s is not", serverFlags()[i].Names()[0], name)
		}
		f, err := checkpoints.Open(name)
		return f, f, err
	}
	names := strings.Split(s.String("tensor-names"), ",")
	if len(names) != 3 {
		return nil, nil, fault.Input("--tensor-names takes three names, such as x,t,v")
	}
	shape, err := s.integers("shape")
	if err = cmp.Or(err, s.positive("batch-limit", "concurrency", "attempts")); err != nil {
		return nil, nil, err
	}
	client, err := remote.Open(s.ctx(), name, remote.Options{
		StateName: names[0], TimeName: names[1], OutputName: names[2], Shape: shape, FlipTime: s.Bool("flip-time"), Path: flow.Path(s.String("path")),
		BatchLimit: s.Int("batch-limit"), Concurrency: s.Int("concurrency"), Timeout: s.Duration("timeout"), Attempts: s.Int("attempts"),
		Token: strings.TrimSpace(os.Getenv("SRIW_TOKEN")),
	})
	return new(checkpoints.Flow), client, err
}

// origin is what a residual, or a file of samples, says of its model. The flags override it.
type origin struct {
	file, model, condition string
	guidance               float64
}

func originOf(file string, r *checkpoints.Residual) *origin {
	if r == nil {
		return nil
	}
	o := &origin{file: file, model: r.Model, guidance: r.Guidance}
	if len(r.Conditions) == 1 {
		o.condition = r.Conditions[0]
	}
	return o
}

func (s *session) prompt(o *origin) (p flow.Prompt, err error) {
	if o != nil {
		p.Condition, p.Guidance = o.condition, o.guidance
	}
	override(s, "condition", &p.Condition, s.String)
	override(s, "guidance", &p.Guidance, s.Float64)
	if s.IsSet("image") {
		p.Image, err = images.Read(s.String("image"))
	}
	if s.IsSet("mask") && err == nil {
		p.Mask, err = images.Read(s.String("mask"))
	}
	return p, cmp.Or(err, s.positive("guidance"))
}

func (s *session) modelName(o *origin) (string, error) {
	if o == nil || s.IsSet("model") {
		return s.String("model"), nil
	}
	if isAddress(o.model) { // A file must not decide where requests, and the token, go.
		return "", fault.Input("%s is for a model on a server: give its address, as in --model %s", o.file, quoted(o.model))
	}
	if beside := filepath.Join(filepath.Dir(o.file), filepath.Base(o.model)); !exists(o.model) && exists(beside) {
		return beside, nil
	}
	return o.model, nil
}

// openModel returns the flow that the flags, and the origin if there is one, describe.
func (s *session) openModel(o *origin) (*checkpoints.Flow, error) {
	name, err1 := s.modelName(o)
	p, err2 := s.prompt(o)
	if err := cmp.Or(err1, err2); err != nil {
		return nil, err
	}
	f, family, err := s.openFamily(name)
	if err != nil {
		return nil, err
	}
	if s.everyClass(f) {
		p.Guidance = 0 // Each class gets it.
	}
	given := *f
	if given.Model, err = family.Given(p); err != nil || !s.IsSet("score") {
		return &given, err
	}
	score, err := checkpoints.LoadScore(s.String("score"))
	if err != nil {
		return nil, err
	}
	return &given, score.Attach(&given.Model)
}

// everyClass reports whether this run trains one residual for all the classes of a flow.
func (s *session) everyClass(f *checkpoints.Flow) bool {
	return s.Command.Name == "train-residual" && f.Classes != nil && !slices.ContainsFunc([]string{"condition", "image", "score", "samples"}, s.IsSet)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// repeatModelFlags returns the flags that select this run's model.
func (s *session) repeatModelFlags(f *checkpoints.Flow) string {
	flags := " --model " + quoted(f.Model.Name)
	for _, flag := range modelFlags()[1:] {
		if name := flag.Names()[0]; s.IsSet(name) {
			flags += " --" + name + "=" + quoted(s.String(name))
		}
	}
	if f.Classes != nil && !s.IsSet("condition") && !s.everyClass(f) { // Without it, train-residual would take every class.
		flags += " --condition=" + quoted(f.Model.Condition)
	}
	return flags
}
