// Package remote evaluates a field that a server offers over the Open Inference
// Protocol (KServe v2), as Triton, MLServer, KServe and sriw's bridge do.
//
//	client, err := remote.Open(ctx, "http://localhost:8000/v2/models/flow", remote.Options{})
//	model, err := client.Given(flow.Prompt{Condition: "a cat"})
//
// The model takes x, FP32 of shape [batch, …], and t, FP32 of shape [batch],
// and returns v in the shape of x. A prompt travels in the request's parameters.
package remote

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"time"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/pictures/images"
)

// Options adapts the client to a server.
type Options struct {
	// StateName, TimeName and OutputName rename the tensors x, t and v.
	StateName, TimeName, OutputName string
	// FlipTime is for a model whose time runs from data (0) to noise (1): it
	// is sent 1 − t, and its output is negated.
	FlipTime bool
	// Path is the path that the model was trained on. The default is rectified.
	Path flow.Path
	// Shape is that of one state. By default it is read from the server.
	Shape []int

	// BatchLimit is the most rows in a request. The default is 4,096, or as many as make 16 MiB.
	BatchLimit int
	// Concurrency is the most requests under way at once. The default is 4.
	Concurrency int
	// Timeout bounds one attempt at a request. The default is two minutes.
	Timeout time.Duration
	// Attempts is the most attempts at a request that times out, cannot connect
	// or gets the status 429, 502, 503 or 504. The default is 4.
	Attempts int
	// Token, if set, is sent as a bearer token.
	Token string
}

// Client is a model on a server. It is safe for concurrent use.
type Client struct {
	options     Options
	address     string
	http        *http.Client
	slots       chan struct{}
	binary      bool
	timeAxes    int
	dim         int
	fingerprint string
}

var _ flow.Family = (*Client)(nil)

var modelPath = regexp.MustCompile(`^(.*/v2)/models/([^/]+)(/versions/[^/]+)?/?$`)

// metadata is what a server says of a model.
type metadata struct {
	Inputs, Outputs []tensorHeader
	Parameters      map[string]any
}

// Open asks the server about the model at an address of the form http(s)://HOST/v2/models/NAME.
func Open(ctx context.Context, address string, o Options) (*Client, error) {
	u, err := url.Parse(address)
	if err != nil || u.User != nil || u.RawQuery != "" || u.Fragment != "" || u.Host == "" ||
		u.Scheme != "http" && u.Scheme != "https" || !modelPath.MatchString(u.Path) {
		return nil, fault.Input("a model's address looks like http://HOST/v2/models/NAME, with no password or query")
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
	parts := modelPath.FindStringSubmatch(u.Scheme + "://" + u.Host + u.EscapedPath())
	if parts == nil {
		return nil, fault.Input("a model's address looks like http://HOST/v2/models/NAME")
	}
	c := &Client{options: o, address: parts[1] + "/models/" + parts[2] + parts[3], slots: make(chan struct{}, o.Concurrency),
		timeAxes: 1, http: &http.Client{
			Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, MaxIdleConnsPerHost: o.Concurrency,
				IdleConnTimeout: time.Minute, ForceAttemptHTTP2: true},
			// The token stays with this host.
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		}}
	var model metadata
	if err := c.get(ctx, c.address, &model); err != nil {
		return nil, err
	}
	if err := c.adopt(model); err != nil {
		return nil, err
	}
	var server struct{ Extensions []string }
	c.binary = c.get(ctx, parts[1], &server) == nil && slices.Contains(server.Extensions, "binary_tensor_data")
	c.fingerprint = images.Fingerprint(fmt.Sprint(parts[2], parts[3], c.options.Shape, model.Parameters["fingerprint"],
		o.FlipTime, cmp.Or(o.Path, flow.Rectified)))
	return c, nil
}

func (c *Client) get(ctx context.Context, address string, into any) error {
	body, _, err := c.send(ctx, address, nil, 0, limit.HeaderBytes)
	if err == nil && json.Unmarshal(body, into) != nil {
		return fmt.Errorf("%s does not answer in the Open Inference Protocol, but with: %s", address, words(body))
	}
	return err
}

// adopt takes the shapes from the metadata. Some servers list no tensors at all.
func (c *Client) adopt(m metadata) error {
	o := &c.options
	find := func(list []tensorHeader, kind, name string) (tensorHeader, error) {
		var names []string
		for _, t := range list {
			if names = append(names, t.Name); t.Name == name {
				return t, nil
			}
		}
		if names == nil {
			return tensorHeader{}, nil
		}
		return tensorHeader{}, fault.Input("%s has no %s called %q, only %.40q: give the names with --tensor-names", c.address,
			kind, name, names[:min(len(names), 10)])
	}
	x, err1 := find(m.Inputs, "input", o.StateName)
	t, err2 := find(m.Inputs, "input", o.TimeName)
	_, err3 := find(m.Outputs, "output", o.OutputName)
	if err := cmp.Or(err1, err2, err3); err != nil {
		return err
	}
	if len(t.Shape) == 2 {
		c.timeAxes = 2
	}
	if o.Shape == nil && len(x.Shape) > 1 {
		o.Shape = x.Shape[1:]
	}
	if len(o.Shape) == 0 || slices.Min(o.Shape) < 1 {
		return fault.Input("%s does not state the whole shape of %s: give it with --shape", c.address, o.StateName)
	}
	size := 1.0
	for _, length := range o.Shape {
		size *= float64(length)
	}
	if err := limit.Range("the model's dimension", size, 1, limit.SetValues); err != nil {
		return err
	}
	if err := limit.Range("the number of axes", len(o.Shape), 1, 8); err != nil {
		return err
	}
	c.dim = int(size)
	o.BatchLimit = cmp.Or(o.BatchLimit, min(4096, max(1, (4<<20)/c.dim)))
	return nil
}
