// Package remote evaluates a field that a server offers over the Open Inference
// Protocol (KServe v2), as Triton, MLServer, KServe and sriw's bridge do.
//
//	client, err := remote.Open(ctx, "http://localhost:8000/v2/models/flow", remote.Options{})
//	model, err := client.Given(flow.Prompt{Condition: "a cat"})
//
// The model takes x, of shape [batch, …], and t, of shape [batch], and returns v in the
// shape of x. A prompt travels in the request's parameters, and Options.Given in further inputs.
//
// An input may be left out if Triton's configuration or its own parameters mark it optional, or if it is BYTES.
// Any name may be given if the server lists no inputs, or if the model's parameter further_inputs is true.
// Where the metadata states no type, one whole number is sent as INT64 and anything else as FP32.
// With guidance, the score that the sampler uses is that of the guided velocity.
package remote

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/pictures/images"
)

// Options adapts the client to a server.
type Options struct {
	// StateName, TimeName and OutputName rename the tensors x, t and v.
	StateName, TimeName, OutputName string
	// Generator says that the model takes no time, and turns noise in StateName into a sample in OutputName.
	// Without any names, a model whose metadata leaves no doubt of that is read so too.
	Generator bool
	// FlipTime is for a model whose time runs from data (0) to noise (1): it
	// is sent 1 − t, and its output is negated.
	FlipTime bool
	// Path is the path that the model was trained on. The default is rectified.
	Path flow.Path
	// Shape is that of one state. By default it is read from the server.
	Shape []int
	// Given are the model's other inputs. Each is repeated for every row, in the type and shape that the server states.
	Given []flow.Input
	// Each holds, for each of many conditions, the values of the inputs that differ between them.
	// A row then finds its own by flow.ConditionsOf, or in a generator's Batch.
	Each [][]flow.Input

	// BatchLimit is the most rows in a request. The default is 4,096, or as many as make 16 MiB.
	// A lower limit of the server's own is kept.
	BatchLimit int
	// Concurrency is the most requests under way at once. The default is 4.
	Concurrency int
	// Timeout bounds one attempt at a request, apart from its wait behind our other requests.
	// The default is two minutes.
	Timeout time.Duration
	// Attempts is the most attempts at a request that times out, cannot connect
	// or gets the status 429, 502, 503 or 504. The default is 4.
	Attempts int
	// Token, if set, is sent as a bearer token.
	Token string
}

// Client is a model on a server. It is safe for concurrent use.
type Client struct {
	options Options
	// The model's address is root/models/name, followed by the version if there is one.
	root, name, version string
	http                *http.Client
	slots               chan struct{}
	server              *server
	// binary and configurable say whether the server has the extensions binary_tensor_data and model_configuration.
	binary, configurable bool

	flow        *endpoint
	time        tensorHeader
	conditions  []condition
	givenDigest string
	unfilled    error // about an input that is left to the server, which may have a default for it
	dim         int
	named       bool  // whether the options name any tensor
	sample      []int // the shape of a generator's
	fingerprint string
	stated      Stated
	// decoder is nil if the server has none, or if decoderErr says why it cannot be used.
	decoder    *endpoint
	decoderErr error
}

var _ flow.Family = (*Client)(nil)

var modelPath = text.Pattern(`^(.*/v2)/models/([^/]+)(/versions/[^/]+)?/?$`)

// Open asks the server about the model at an address of the form http(s)://HOST/v2/models/NAME,
// which may end in /versions/N.
func Open(ctx context.Context, address string, o Options) (*Client, error) {
	c, err := newClient(address, o)
	if err != nil {
		return nil, err
	}
	if err := c.ask(ctx); err != nil {
		return nil, err
	}
	return c, nil
}

func newClient(address string, o Options) (*Client, error) {
	u, err := url.Parse(address)
	if err != nil || u.User != nil || u.RawQuery != "" || u.Fragment != "" || u.Host == "" ||
		u.Scheme != "http" && u.Scheme != "https" || !modelPath().MatchString(u.Path) {
		return nil, fault.Input("a model's address looks like http://HOST/v2/models/NAME, with no password or query")
	}
	named := o.StateName+o.TimeName+o.OutputName != ""
	if len(o.Each) > 0 {
		o.Given = slices.Concat(o.Given, o.Each[0])
	}
	o.StateName, o.TimeName, o.OutputName = cmp.Or(o.StateName, "x"), cmp.Or(o.TimeName, "t"), cmp.Or(o.OutputName, "v")
	o.Concurrency, o.Attempts, o.Timeout = cmp.Or(o.Concurrency, 4), cmp.Or(o.Attempts, 4), cmp.Or(o.Timeout, 2*time.Minute)
	if err := limit.Range("the concurrency", o.Concurrency, 1, 256); err != nil {
		return nil, err
	}
	if err := limit.Range("the number of attempts", o.Attempts, 1, 100); err != nil {
		return nil, err
	}
	if err := limit.Range("the batch limit", o.BatchLimit, 0, limit.SetValues); err != nil {
		return nil, err
	}
	if err := limit.Range("the time-out in seconds", o.Timeout.Seconds(), 1e-3, 1e6); err != nil {
		return nil, err
	}
	if err := o.Path.Check(); err != nil {
		return nil, err
	}
	parts := modelPath().FindStringSubmatch(u.Scheme + "://" + u.Host + u.EscapedPath())
	if parts == nil {
		return nil, fault.Input("a model's address looks like http://HOST/v2/models/NAME")
	}
	return &Client{options: o, named: named, root: parts[1], name: parts[2], version: parts[3], server: serverAt(u),
		slots: make(chan struct{}, o.Concurrency), http: &http.Client{
			Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, MaxIdleConnsPerHost: o.Concurrency,
				IdleConnTimeout: time.Minute, ForceAttemptHTTP2: true},
			// The token stays with this host.
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		}}, nil
}

// IsGenerator reports whether the model was read as a generator.
func (c *Client) IsGenerator() bool { return c.options.Generator }

// ask learns what the server offers.
func (c *Client) ask(ctx context.Context) error {
	c.flow = c.endpoint(c.name, c.version)
	var model metadata
	if err := c.get(ctx, c.flow.address, &model); err != nil {
		return err
	}
	var about struct{ Extensions []string }
	if c.get(ctx, c.root, &about) == nil {
		c.binary = slices.Contains(about.Extensions, "binary_tensor_data")
		c.configurable = slices.Contains(about.Extensions, "model_configuration")
	}
	model.config = c.configuration(ctx, c.flow.address)
	c.stated = model.stated()
	if c.guessGenerator(model); c.options.Generator {
		c.options.TimeName = ""
	}
	if err := c.adopt(model); err != nil {
		return err
	}
	o := c.options
	c.fingerprint = images.Fingerprint(fmt.Sprint(c.name, c.version, o.Shape, model.Parameters["fingerprint"],
		o.FlipTime, cmp.Or(o.Path, flow.Rectified)) + c.givenDigest)
	if o.Generator {
		c.fingerprint = images.Fingerprint(fmt.Sprintf("%s %q %q", c.fingerprint, o.StateName, o.OutputName))
		return c.shapeSample(ctx, model)
	}
	if len(o.Shape) == 3 {
		c.findDecoder(ctx)
	}
	return ctx.Err()
}
