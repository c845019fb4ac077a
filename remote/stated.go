package remote

import (
	"fmt"
	"maps"
)

// Stated is what a server says of how to sample its model, in the parameters of its metadata.
type Stated struct {
	// Defaults holds the parameters default_grid, default_features and default_lambda,
	// as the names and texts of flags. It is nil if there are none.
	Defaults map[string]string
	// Guided says that the server applies the model's own conventions and guidance, so the client must add none.
	Guided bool
}

// Stated returns what the server says of how to sample the model.
func (c *Client) Stated() Stated {
	return Stated{Defaults: maps.Clone(c.stated.Defaults), Guided: c.stated.Guided}
}

func (m metadata) stated() Stated {
	s := Stated{Defaults: map[string]string{}, Guided: m.Parameters["guided"] == true}
	for _, name := range []string{"grid", "features", "lambda"} {
		if value, found := m.Parameters["default_"+name]; found {
			s.Defaults[name] = fmt.Sprint(value)
		}
	}
	if len(s.Defaults) == 0 {
		s.Defaults = nil
	}
	return s
}
