package pytorch

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/checkpoints/pytorch/internal/torch"
	"github.com/sriw-flow/sriw/internal/formats/safetensors"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// stored is a tensor of a file, under a name in the dictionary at key. listed and plain are as in torch.Tensor.
type stored struct {
	key, name     string
	shape         []int
	listed, plain bool
	values        func() ([]float32, error)
}

func (t stored) path() string { return within(t.key, t.name) }

func (t stored) isWeight() bool { return len(t.shape) == 2 && strings.HasSuffix(t.name, "weight") }

func (t stored) ofLayer() bool { return t.isWeight() || strings.HasSuffix(t.name, "bias") }

// top is the key of a file's outermost dictionary.
const top = "."

// within joins a dictionary's key and a name in it.
func within(key, name string) string {
	if key == top {
		return name
	}
	return key + "/" + name
}

// contents holds a file's tensors by the key of their dictionary.
type contents struct {
	dicts map[string][]stored
	// ordered says that the tensors are in their saved order.
	ordered bool
}

// emaWord is the word "ema" in any style, as in EMA, net_ema, emaModel, modelEMA and ema0, but not in "schema".
const emaWord = `(?:(?:\b|_)(?:ema|Ema|EMA|shadow)|[a-z0-9](?:Ema|EMA))(?:\b|[_0-9A-Z])`

var (
	average = text.Pattern(emaWord)
	// flatKey is the first part of a name that comes from a flattened dictionary.
	flatKey = text.Pattern(`^(model|state_dict)\.`)
	usual   = text.Pattern(`state_dict|model`)
)

func readContents(data []byte) (*contents, error) {
	c := &contents{dicts: map[string][]stored{}, ordered: !safetensors.Sniff(data)}
	if c.ordered {
		tensors, err := torch.Read(data)
		if err != nil {
			return nil, notPlain(err)
		}
		for _, t := range tensors {
			c.add(stored{cmp.Or(t.Within, top), t.Name, t.Shape, t.Listed, t.Plain, t.Values})
		}
		c.nameLists()
		return c, nil
	}
	raw, err := safetensors.Parse(data)
	if err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(raw.Entries)) {
		values := func() ([]float32, error) { return safetensors.Values[float32](raw, name) }
		c.add(stored{key: top, name: name, shape: raw.Entries[name].Shape, values: values})
	}
	return c, nil
}

// add files a tensor. A prefix that names a network, such as "model." or "wrapper.ema_net.", counts as a dictionary.
func (c *contents) add(t stored) {
	end := len(flatKey().FindString(t.name))
	if all := average().FindAllStringIndex(t.name, -1); all != nil {
		from := all[len(all)-1][1] - 1
		if dot := strings.IndexByte(t.name[from:], '.'); dot >= 0 {
			end = from + dot + 1
		}
	}
	if end > 0 {
		t.key, t.name = within(t.key, t.name[:end-1]), t.name[end:]
	}
	c.dicts[t.key] = append(c.dicts[t.key], t)
}

// networks returns the keys of the dictionaries that hold linear layers.
func (c *contents) networks() []string {
	return matching(slices.Sorted(maps.Keys(c.dicts)), func(key string) bool {
		return slices.ContainsFunc(c.dicts[key], stored.isWeight)
	})
}

func matching[T any](all []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(all), func(item T) bool { return !keep(item) })
}

// nameLists names the tensors of a moving average that is a bare list, as in torch_ema and diffusers.
// They take the names of a network with the same shapes, or else numbers.
func (c *contents) nameLists() {
	var named [][]stored
	networks := c.networks()
	for _, key := range networks[:min(len(networks), 16)] {
		named = append(named, matching(c.dicts[key], stored.ofLayer))
	}
	for key, list := range c.dicts {
		if !list[0].listed || list[0].name != "0" || len(networks) > 0 && !average().MatchString(key) {
			continue
		}
		twin := slices.IndexFunc(named, func(other []stored) bool {
			return slices.EqualFunc(list, other, func(a, b stored) bool { return slices.Equal(a.shape, b.shape) })
		})
		for i := range list {
			switch {
			case twin >= 0:
				list[i].name = named[twin][i].name
			case len(list[i].shape) == 2:
				list[i].name = fmt.Sprint(i, ".weight")
			default:
				list[i].name = fmt.Sprint(i-1, ".bias")
			}
		}
	}
}

// choose returns the key of the network to take, at or below the given one, and a note if there were others.
func (c *contents) choose(given string) (key, note string, err error) {
	all := c.networks()
	if len(all) == 0 {
		return "", "", notPlain(fault.Input("it holds no weights of linear layers"))
	}
	keys := all
	if given != "" {
		keys = matching(all, func(key string) bool { return strings.HasPrefix(key, given+"/") })
		if len(keys) == 0 || slices.Contains(all, given) {
			return given, "", choice.Check("key", given, all...)
		}
	}
	// A wrapper called "ema" may hold the raw weights too, so the key that says it most often wins.
	says := func(key string) int { return len(average().FindAllString(strings.ReplaceAll(key, "/", "//"), -1)) }
	most := 1
	for _, key := range keys {
		most = max(most, says(key))
	}
	unlisted := matching(keys, func(key string) bool { return !c.dicts[key][0].listed })
	for _, found := range [][]string{
		keys, matching(keys, func(key string) bool { return says(key) == most }),
		unlisted, matching(unlisted, usual().MatchString), matching(keys, usual().MatchString),
	} {
		if len(found) == 1 {
			return found[0], choiceNote(found[0], all), nil
		}
	}
	return "", "", fault.Input("it holds several networks, under %.40q: choose one with --key", keys[:min(len(keys), 10)])
}

func choiceNote(key string, all []string) string {
	if len(all) == 1 {
		return ""
	}
	kind := "weights"
	if average().MatchString(key) {
		kind = "moving average (EMA) of the weights"
	}
	others := matching(all, func(other string) bool { return other != key })
	return fmt.Sprintf("Took the %s under %q. --key chooses another: %s", kind, key, text.Listed(others))
}
