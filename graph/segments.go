package graph

import (
	"slices"

	"gorgonia.org/gorgonia"
)

// segmentLength is the most ops on one tape. Gorgonia's compiler takes a time in
// proportion to the square of the nodes, so a longer program is cut into several.
const segmentLength = 400

// segment is a tape for some consecutive ops, in a Gorgonia graph of its own.
type segment struct {
	run     func() error
	imports []imported
}

// imported is a leaf that stands for a value from outside the segment, and the slice that it last read.
type imported struct {
	from *value
	leaf *gorgonia.Node
	data []float32
}

// inSegments returns a function that runs the ops, which are in topological order.
func inSegments(ops []*value) func() error {
	var segments []*segment
	for some := range slices.Chunk(ops, segmentLength) {
		var s *segment
		for serial := 0; s == nil; serial += 1 << 24 {
			s = newSegment(some, serial)
		}
		segments = append(segments, s)
	}
	return func() error {
		for _, s := range segments {
			s.bindImports()
			if err := s.run(); err != nil {
				return err
			}
		}
		return nil
	}
}

// newSegment numbers its leaves from serial. It returns nil if two nodes then share a hash, since Gorgonia would merge them.
func newSegment(ops []*value, serial int) *segment {
	s, expr := new(segment), gorgonia.NewGraph()
	nodes, read := map[*value]*gorgonia.Node{}, map[*value]bool{}
	var leaves, roots gorgonia.Nodes
	for _, v := range ops {
		raws := make([]*gorgonia.Node, len(v.op.inputs))
		for i, in := range v.op.inputs {
			if nodes[in.value] == nil {
				leaf := newLeaf(expr, matrix(in.dims), serial+len(leaves))
				nodes[in.value], leaves = leaf, append(leaves, leaf)
				s.imports = append(s.imports, imported{from: in.value, leaf: leaf})
			}
			raws[i], read[in.value] = nodes[in.value], true
		}
		nodes[v] = must(gorgonia.ApplyOp(v.op, raws...))
	}
	hashes := map[uint32]bool{}
	for _, n := range nodes {
		hashes[n.Hashcode()] = true
	}
	if len(hashes) < len(nodes) {
		return nil
	}
	for _, v := range ops {
		if !read[v] {
			roots = append(roots, nodes[v])
		}
	}
	s.run = tape(expr, leaves, roots)
	return s
}

func (s *segment) bindImports() {
	for i := range s.imports {
		in := &s.imports[i]
		if data := in.from.current(); in.data == nil || &in.data[0] != &data[0] {
			in.data = data
			bind(in.leaf, data)
		}
	}
}

// current returns what v holds in this run.
func (v *value) current() []float32 {
	switch {
	case v.op != nil:
		return v.op.data
	case v.data != nil:
		return v.data
	}
	return floats(v.raw.Value())
}
