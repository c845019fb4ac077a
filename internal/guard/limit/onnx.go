package limit

// Limits on an ONNX file.
const (
	// ONNXBytes is the size of the largest file, and of all the files of weights beside it.
	ONNXBytes int64 = 8 << 30
	// ONNXStructureBytes is the most memory that its graph takes, without the weights.
	ONNXStructureBytes = 256 << 20
	// ONNXNodes is the most nodes, with every function written out.
	ONNXNodes = 200_000
	// ONNXDepth is how deep its branches and calls of functions may be nested.
	ONNXDepth = 32
)

// Limits on an imported network. memory.Fit lowers those that bound memory.
var (
	// ONNXWeights is the most numbers in a file, and in any one tensor.
	ONNXWeights = 1 << 30
	// ONNXFolded is the most numbers that are computed at import, beyond four for each weight.
	ONNXFolded = 1 << 28
	// ONNXWork is the most multiplications for one evaluation, and for all constants.
	ONNXWork = float64(1 << 42)
	// ChunkValues is ProgramValues for one chunk of rows, which for a large network is a single row.
	ChunkValues = 1 << 30
)
