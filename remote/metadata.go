package remote

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// metadata is what a server says of a model. Some servers list no tensors at all.
type metadata struct {
	Inputs, Outputs []tensorHeader
	Parameters      map[string]any
	// config is nil unless the server has the extension model_configuration, as Triton does.
	config *config
}

type config struct {
	MaxBatchSize int `json:"max_batch_size"`
	Input        []configInput
}

type configInput struct {
	Name     string
	Optional bool
}

func (m metadata) optional(in tensorHeader) bool {
	return in.Parameters["optional"] == true || m.config != nil && slices.Contains(m.config.Input, configInput{in.Name, true})
}

func named(list []tensorHeader, name string) (tensorHeader, bool) {
	i := slices.IndexFunc(list, func(t tensorHeader) bool { return t.Name == name })
	if i < 0 {
		return tensorHeader{}, false
	}
	return list[i], true
}

func (c *Client) get(ctx context.Context, address string, into any) error {
	body, _, err := c.send(ctx, request{address: address, maxBytes: limit.HeaderBytes})
	if err == nil && json.Unmarshal(body, into) != nil {
		return fmt.Errorf("%s does not answer in the Open Inference Protocol, but with: %s", address, words(body))
	}
	return err
}

// configuration returns nil if the server withholds it. A refusal then tells the batch limit.
func (c *Client) configuration(ctx context.Context, address string) *config {
	var stated config
	if !c.configurable || c.get(ctx, address+"/config", &stated) != nil {
		return nil
	}
	return &stated
}

// adopt takes the flow's shapes, types and batch limit from its metadata.
func (c *Client) adopt(m metadata) error {
	o := &c.options
	x, err := c.find(m.Inputs, "input", o.StateName)
	if err != nil {
		return err
	}
	c.time, err = c.find(m.Inputs, "input", o.TimeName)
	if err != nil && !o.Generator {
		return err
	}
	if _, err := c.find(m.Outputs, "output", o.OutputName); err != nil {
		return err
	}
	c.flow.adopt(x, m.config)
	oneTime := c.time.Shape != nil && product(c.time.Shape) == 1
	// Only a server with a configuration is known to enforce its metadata. With any other, --shape overrules it.
	binding := m.config != nil || o.Shape == nil
	switch {
	case o.Generator && len(x.Shape) == 1 && x.Shape[0] > 0 && o.Shape == nil,
		oneTime && binding && c.flow.fixedRows > 0 && (c.flow.fixedRows > 1 || len(x.Shape) == 1):
		c.flow.batchAxis, c.flow.fixedRows = false, 1
	case oneTime && m.config != nil:
		c.flow.fixedRows = 1
	case len(x.Shape) == 1 || slices.Equal(x.Shape, o.Shape):
		c.flow.fixedRows = 0
	}
	if o.Shape == nil && !c.flow.batchAxis {
		o.Shape = x.Shape
	} else if o.Shape == nil && len(x.Shape) > 1 {
		o.Shape = x.Shape[1:]
	}
	if len(o.Shape) == 0 || slices.Min(o.Shape) < 1 {
		return fault.Input("%s does not state the whole shape of %s: give it with --shape", c.flow.address, o.StateName)
	}
	if err := limit.Range("the model's dimension", product(o.Shape), 1, limit.SetValues); err != nil {
		return err
	}
	if err := limit.Range("the number of axes", len(o.Shape), 1, 8); err != nil {
		return err
	}
	c.dim = int(product(o.Shape))
	if err := c.flow.check(c.dim); err != nil {
		return err
	}
	if err := c.adoptGiven(m); err != nil {
		return err
	}
	rowValues := c.dim
	for _, given := range c.conditions {
		if given.perRow {
			rowValues += given.values
		}
	}
	o.BatchLimit = cmp.Or(o.BatchLimit, min(4096, max(1, (4<<20)/rowValues)))
	if rows, _ := m.Parameters["batch_limit"].(float64); rows >= 1 && rows < float64(o.BatchLimit) {
		o.BatchLimit = int(rows)
	}
	c.flow.lower(o.BatchLimit)
	return nil
}

func (c *Client) find(list []tensorHeader, kind, name string) (tensorHeader, error) {
	t, found := named(list, name)
	if found || len(list) == 0 {
		return t, nil
	}
	var names []string
	for _, t := range list[:min(len(list), 10)] {
		names = append(names, t.Name)
	}
	return t, fault.Input("%s has no %s called %q, only %.40q: give the names with --tensor-names "+
		"STATE,TIME,OUTPUT, or NOISE,OUTPUT for a generator", c.flow.address,
		kind, name, names)
}

// companion finds the model NAME+suffix, whose states go in the named input. It
// takes the flow's version if the companion has it, and else the server's choice.
func (c *Client) companion(ctx context.Context, suffix, inputName string) (*endpoint, error) {
	var m metadata
	e := c.endpoint(c.name+suffix, c.version)
	err := c.get(ctx, e.address, &m)
	if absent(err) && c.version != "" {
		e = c.endpoint(c.name+suffix, "")
		err = c.get(ctx, e.address, &m)
	}
	if err != nil {
		return nil, err
	}
	x, _ := named(m.Inputs, inputName)
	e.adopt(x, c.configuration(ctx, e.address))
	if slices.Equal(x.Shape, c.options.Shape) {
		e.batchAxis, e.fixedRows = false, 1
	}
	e.lower(c.options.BatchLimit)
	return e, e.check(c.dim)
}

// absent reports whether an answer means that there is no such model. Servers and gateways differ in the status.
func absent(err error) bool {
	r, ok := errors.AsType[refused](err)
	return ok && r.status < 500
}
