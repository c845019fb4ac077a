package limit

// Limits on the structure of input files.
const (
	// HeaderBytes is the size of the largest description of a file's contents:
	// a safetensors header, or the record that comes with samples.
	HeaderBytes = 16 << 20
	// ArrayAxes is the most axes that a stored array may have.
	ArrayAxes = 32
	// TableColumns is the most columns that a table may have.
	TableColumns = 1 << 20
)
