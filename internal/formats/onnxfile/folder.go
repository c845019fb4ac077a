package onnxfile

import (
	"os"
	"path/filepath"

	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// folder is the model's own folder, the only place that its weights may come from.
type folder struct {
	model string             // its path, or "" if it is in memory
	files map[string]*source // nil until opened
	bytes int64
}

// expect notes that a tensor is in another file.
func (d *folder) expect(name string) {
	if d.model == "" || !filepath.IsLocal(name) {
		refuse("it asks for weights from %q, which is not in its own folder; export it again", name)
	}
	d.files[name] = nil
}

func (d *folder) open(name string) *source {
	if s := d.files[name]; s != nil {
		return s
	}
	root := openRoot(filepath.Dir(d.model))
	defer func() { _ = root.Close() }()
	inner := name
	if blob := d.blob(root, name); blob != "" {
		_ = root.Close()
		root, inner = openRoot(filepath.Dir(blob)), filepath.Base(blob)
	}
	s, err := openRegular(root.Stat, root.Open, inner)
	if err != nil {
		refuse("its weights are in %q, which cannot be read (%w); put that file itself in the same folder", name, err)
	}
	d.files[name] = s
	if d.bytes += s.size; d.bytes > limit.ONNXBytes {
		refuse("its weights take more than the limit of %d GiB; serve the model", limit.ONNXBytes>>30)
	}
	return s
}

// openRoot opens a folder out of which no link is followed.
func openRoot(path string) *os.Root {
	root, err := os.OpenRoot(path)
	if err != nil {
		refuse("its folder cannot be opened: %w", err)
	}
	return root
}

// blob returns where a link in the folder leads, if that is beside the file to which the model's own path leads.
// A download cache, such as Hugging Face's, keeps its files so. For any other name it returns "".
func (d *folder) blob(root *os.Root, name string) string {
	if _, err := root.Readlink(name); err != nil {
		return ""
	}
	model, target := resolved(d.model), resolved(filepath.Join(root.Name(), name))
	if model == "" || filepath.Dir(model) != filepath.Dir(target) {
		return ""
	}
	return target
}

// resolved returns an absolute path without links, or "".
func resolved(path string) string {
	path, err := filepath.EvalSymlinks(path)
	if err == nil && !filepath.IsAbs(path) {
		var here string
		if here, err = os.Getwd(); err == nil {
			path = filepath.Join(resolved(here), path)
		}
	}
	if err != nil {
		return ""
	}
	return path
}
