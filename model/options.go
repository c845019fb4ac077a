package model

import (
	"time"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/settings"
	"github.com/sriw-flow/sriw/internal/pictures/images"
)

// Options says what a model is to make, and how to read one that sriw did not
// train. Each is a flag of the command, and a zero field takes the default.
type Options struct {
	Condition string   `flag:"condition" help:"the prompt, or the name of a class"`
	Guidance  float64  `flag:"guidance" help:"weight of classifier-free guidance; 1 is none" default:"1" traits:"positive"`
	Given     []string `flag:"given" help:"a table's given columns, as <smoker=yes,bmi=31>; or a network's condition, as NAME=1.5,2 or NAME=FILE.npy" traits:"repeated"`
	Each      []string `flag:"each" help:"many conditions in one run, as <NAME=FILE.npy>, NAME=FILE.txt or condition=FILE.txt" traits:"repeated"`
	Image     string   `flag:"image" help:"repaint the image in <FILE> (PNG or JPEG)" traits:"file"`
	Mask      string   `flag:"mask" help:"where <FILE> is white" traits:"file"`
	Score     string   `flag:"score" help:"<FILE> from train-score, for a flow on no known path" traits:"file"`
	// Unchecked is --check=false.
	Unchecked bool `flag:"check" help:"=false skips the start check and the checks of a server" group:"outside" traits:"negated"`
	// Prompts is --each condition=FILE.txt without the file: a prompt or a class for each condition.
	Prompts []string
	Conventions
	Server

	// Open fills these in.
	name string
	each conditions
}

// Conventions says how to read a model from elsewhere. What is left at zero comes from its file, if that says.
type Conventions struct {
	TensorNames []string        `flag:"tensor-names" help:"names of the state, the time and the output; two, for a generator's noise and sample" default:"x,t,v" group:"outside"`
	Shape       []int           `flag:"shape" help:"shape of one state, as <C,H,W>" default:"the model's" group:"outside" traits:"positive"`
	FlipTime    bool            `flag:"flip-time" help:"the model has noise at t = 1" group:"outside"`
	TimeScale   float64         `flag:"time-scale" help:"multiply its time, as by 1000" default:"1" group:"outside" traits:"positive"`
	Predicts    flow.Prediction `flag:"predicts" help:"what the model returns: velocity, data, noise, score or v-prediction" default:"velocity" group:"outside"`
	Path        flow.Path       `flag:"path" help:"its path, as a file of time,alpha,sigma or a name: rectified, cosine, vp, edm, ddpm-linear, ddpm-scaled-linear or ddpm-cosine" default:"rectified" group:"outside"`
	SourceScale float64         `flag:"source-scale" help:"standard deviation of the noise that it starts from" default:"1" group:"outside" traits:"positive"`
	// KeepTime is --flip-time=false: it overrides a file that states a flipped time.
	KeepTime bool
}

// Server says how to talk to a server.
type Server struct {
	BatchLimit  int           `flag:"batch-limit" help:"most rows in a request" default:"4096 rows or 16 MiB" group:"server" traits:"positive"`
	Concurrency int           `flag:"concurrency" help:"most requests at once" default:"4" group:"server" traits:"positive"`
	Timeout     time.Duration `flag:"timeout" help:"longest wait for one answer" default:"2m" group:"server"`
	Attempts    int           `flag:"attempts" help:"most attempts at a request" default:"4" group:"server" traits:"positive"`
	// Token is sent as a bearer token. The default is the environment's SRIW_TOKEN.
	Token string
}

func (o Options) prompt() (p flow.Prompt, err error) {
	p = flow.Prompt{Condition: o.Condition, Guidance: o.Guidance}
	if o.Image != "" {
		if p.Image, err = images.Read(o.Image); err != nil {
			return p, err
		}
	}
	if o.Mask != "" {
		p.Mask, err = images.Read(o.Mask)
	}
	return p, err
}

// firstGiven returns the name of the first setting of some structs that is not at its default, or "".
func firstGiven(structs ...any) string {
	for _, options := range structs {
		for _, setting := range settings.Of(options) {
			if !setting.Value.IsZero() {
				return setting.Name
			}
		}
	}
	return ""
}
