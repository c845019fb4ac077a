package limit

// The limits that bound a job's memory. Only memory.Fit changes them, and
// errors about them come from memory.Range or memory.Exceeded.
var (
	// FileBytes is the size of the largest file that is read into memory
	// whole, and of the largest array that is unpacked from an .npz archive.
	FileBytes = 256 << 20
	// FileNumbers is the most numbers that are taken from one file.
	FileNumbers = 1 << 26
	// IDXValues is the most numbers that are taken from an IDX file.
	IDXValues = 1 << 26
	// Pixels is the most pixels of an image.
	Pixels = 1 << 25
	// TableRows is the most rows that a table may have.
	TableRows = 20_000_000
	// HeldValues is the most numbers of samples or data held in memory at once.
	HeldValues = 1 << 26
	// EstimateSamples is the most samples behind one estimate.
	EstimateSamples = 1 << 24
	// ProgramValues is the most numbers that one run of a graph needs at once.
	ProgramValues = 1 << 26
	// Parameters is the most weights of a network.
	Parameters = 1 << 25
)
