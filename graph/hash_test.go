package graph

import "testing"

func TestHashCollisionsAreAvoided(t *testing.T) {
	var taken uint32
	for attempt := range 2 {
		p, err := Compile(func(g *Graph) []*Node {
			x := g.Input(1)
			g.hashes[taken] = true
			y := x.Scale(2)
			if attempt == 1 && y.raw.Hashcode() == taken {
				t.Error("a node took a hash that was in use")
			}
			taken = y.raw.Hashcode()
			return []*Node{y}
		})
		if err != nil {
			t.Fatal(err)
		}
		if out, err := p.Run([]float32{4}); err != nil || out[0][0] != 8 {
			t.Errorf("got %v, %v", out, err)
		}
	}
}
