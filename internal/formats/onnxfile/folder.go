package onnxfile

import (
	"os"
	"path/filepath"

	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// folder is the model's own folder, the only place that its weights may come from.
type folder struct {
	path  string
	files map[string]*source // nil until opened
	bytes int64
}

// expect notes that a tensor is in another file.
func (d *folder) expect(name string) {
	if d.path == "" || !filepath.IsLocal(name) {
		refuse("it asks for weights from %q, which is not in its own folder; export it again", name)
	}
	d.files[name] = nil
}

func (d *folder) open(name string) *source {
	if s := d.files[name]; s != nil {
		return s
	}
	root, err := os.OpenRoot(d.path) // It follows no link out of the folder.
	if err != nil {
		refuse("its folder cannot be opened: %w", err)
	}
	defer func() { _ = root.Close() }()
	s, err := openRegular(root.Stat, root.Open, name)
	if err != nil {
		refuse("its weights are in %q, which cannot be read (%w); put that file itself in the same folder", name, err)
	}
	d.files[name] = s
	if d.bytes += s.size; d.bytes > limit.ONNXBytes {
		refuse("its weights take more than the limit of %d GiB; serve the model", limit.ONNXBytes>>30)
	}
	return s
}
