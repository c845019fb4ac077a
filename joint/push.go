package joint

import (
	"math"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// Samples of at least longSample coordinates go through the vector kernels, a block at a time.
const longSample, pushBlock = 128, 2048

// pusher turns a set's gradient into its diversity velocity.
type pusher struct {
	dim      int
	along    []float64 // for each sample, the multiple of its score that SR adds to g
	block, k []float32
}

func newPusher(n, dim int) *pusher {
	return &pusher{dim, make([]float64, n), make([]float32, min(dim, pushBlock)), make([]float32, 2)}
}

// push writes u = strength·‖v‖/‖g‖·g for one set, after scaling by alpha the
// part of each sample's g that points against its score s. It reports whether u is finite.
func (p *pusher) push(u, g, v []float32, s linear, alpha, strength float64) bool {
	d := p.dim
	var before, after, speed float64
	for i := range p.along {
		g, v, x, y := g[i*d:][:d], v[i*d:][:d], s.x[i*d:][:d], s.y[i*d:][:d]
		var gg, gs, ss, vv float64
		if d >= longSample {
			gg, gs, ss, vv = p.products(g, v, linear{s.a, s.b, x, y})
		}
		if !(gg > 1e-25 && gg+ss+vv < 1e30) { // Short, or beyond the range of float32's squares.
			gg, gs, ss, vv = 0, 0, 0, 0
			for j := range g {
				gj, vj, sj := float64(g[j]), float64(v[j]), s.a*float64(x[j])+s.b*float64(y[j])
				gg, gs, ss, vv = gg+gj*gj, gs+gj*sj, ss+sj*sj, vv+vj*vj
			}
		}
		against := (gs - math.Abs(gs)) / 2 / (ss + 1e-300)
		p.along[i] = (alpha - 1) * against
		before, after, speed = before+gg, after+gg-(1-alpha*alpha)*against*gs, speed+vv
	}
	if math.IsNaN(after) || math.IsInf(after, 0) {
		return false
	}
	if after <= 1e-12*before || d >= longSample && after <= 1e-5*before { // Nothing but rounding is left of g.
		clear(u)
		return true
	}
	scale := strength * math.Sqrt(speed/after)
	for i, c := range p.along {
		u, g, x, y := u[i*d:][:d], g[i*d:][:d], s.x[i*d:][:d], s.y[i*d:][:d]
		a, b := scale*c*s.a, scale*c*s.b
		if d >= longSample && scale < 1e30 {
			p.combine(u, g, scale, linear{a, b, x, y})
			continue
		}
		for j := range u {
			u[j] = float32(scale*float64(g[j]) + a*float64(x[j]) + b*float64(y[j]))
		}
	}
	return true
}

func (p *pusher) blend(dst []float32, l linear, from int) {
	p.k[0], p.k[1] = float32(l.a), float32(l.b)
	kernel.Map(kernel.Blend, dst, p.k, l.x[from:], l.y[from:])
}

// products returns g·g, g·s, s·s and v·v.
func (p *pusher) products(g, v []float32, s linear) (gg, gs, ss, vv float64) {
	for from := 0; from < len(g); from += pushBlock {
		to := min(len(g), from+pushBlock)
		g, v, score := g[from:to], v[from:to], p.block[:to-from]
		p.blend(score, s, from)
		gg, gs, ss, vv = gg+kernel.Dot(g, g), gs+kernel.Dot(g, score), ss+kernel.Dot(score, score), vv+kernel.Dot(v, v)
	}
	return gg, gs, ss, vv
}

// combine writes u = scale·g + l.
func (p *pusher) combine(u, g []float32, scale float64, l linear) {
	for from := 0; from < len(u); from += pushBlock {
		u := u[from:min(len(u), from+pushBlock)]
		p.blend(u, l, from)
		p.k[0] = float32(scale)
		kernel.Map(kernel.AddScaled, u, p.k, u, g[from:])
	}
}
