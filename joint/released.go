package joint

import "github.com/sriw-flow/sriw/samples"

// Samples holds consecutive sets. Its home is package samples.
type Samples = samples.Samples
