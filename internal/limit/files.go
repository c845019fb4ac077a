package limit

// Limits on input files, chosen so that reading one stays under 2 GB of memory.
const (
	// FileBytes is the size of the largest file that is read into memory
	// whole, and of the largest array that is unpacked from an .npz archive.
	FileBytes = 256 << 20
	// HeaderBytes is the size of the largest description of a file's contents:
	// a safetensors header, or the record that comes with samples.
	HeaderBytes = 16 << 20
	// FileNumbers is the most numbers that are taken from one file.
	FileNumbers = 1 << 26
	// Pixels is the most pixels of an image.
	Pixels = 1 << 25
	// ArrayAxes is the most axes that a stored array may have.
	ArrayAxes = 32
	// TableRows is the most rows that a table may have.
	TableRows = 20_000_000
	// TableColumns is the most columns that a table may have.
	TableColumns = 1 << 20
)
