package joint

import (
	"math"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// Samples of at least longSample coordinates have vectors along them. Shorter
// ones are transposed, to have a lane each. Either goes a block at a time.
const longSample, pushBlock = 128, 2048

// pusher turns gradients into diversity velocities.
type pusher struct {
	n, dim int
	// For each sample of a block: g·g, g·s, s·s and v·v, and then the factors of u = scale·(g + along·s).
	gg, gs, ss, vv, along, scale []float32
	g, s, v, k                   []float32
	sets                         int // in a block
}

func newPusher(n, dim int) *pusher {
	p := &pusher{n: n, dim: dim, sets: max(1, pushBlock/(n*dim)), k: make([]float32, 2)}
	lanes, space := kernel.Padded(p.sets*n), pushBlock
	if dim < longSample {
		space = lanes * dim
	}
	for _, list := range []*[]float32{&p.gg, &p.gs, &p.ss, &p.vv, &p.along, &p.scale} {
		*list = make([]float32, lanes)
	}
	p.g, p.s, p.v = make([]float32, space), make([]float32, space), make([]float32, space)
	return p
}

func (l linear) slice(from, to int) linear { return linear{l.a, l.b, l.x[from:to], l.y[from:to]} }

// push writes u = strength·‖v‖/‖g‖·g for each set that is live, after scaling
// by alpha the part of each sample's g that points against its score s. It
// returns the first set whose g is not finite, or −1.
func (p *pusher) push(u, g, v []float32, s linear, live []float32, alpha, strength float64) int {
	size := p.n * p.dim
	var delicate []int
	for first := 0; first < len(live); first += p.sets {
		from, to := first*size, min(first+p.sets, len(live))*size
		p.products(g[from:to], v[from:to], s.slice(from, to))
		p.regularize(alpha)
		for set := first; set*size < to; set++ {
			if !p.normalize((set-first)*p.n, alpha, strength) || live[set] <= 0 {
				delicate = append(delicate, set)
			}
		}
		p.combine(u[from:to], g[from:to], s.slice(from, to))
	}
	for _, set := range delicate {
		from, to := set*size, (set+1)*size
		if live[set] <= 0 {
			clear(u[from:to])
		} else if !p.pushExactly(u[from:to], g[from:to], v[from:to], s.slice(from, to), alpha, strength) {
			return set
		}
	}
	return -1
}

func (p *pusher) blend(dst []float32, l linear) {
	p.k[0], p.k[1] = float32(l.a), float32(l.b)
	kernel.Map(kernel.Blend, dst[:len(l.x)], p.k, l.x, l.y)
}

func (p *pusher) products(g, v []float32, s linear) {
	d, rows := p.dim, len(g)/p.dim
	if d >= longSample {
		for row := range rows {
			var gg, gs, ss, vv float64
			for from, end := row*d, (row+1)*d; from < end; from += pushBlock {
				to := min(end, from+pushBlock)
				g, v, score := g[from:to], v[from:to], p.s[:to-from]
				p.blend(score, s.slice(from, to))
				gg, gs, ss, vv = gg+kernel.Dot(g, g), gs+kernel.Dot(g, score), ss+kernel.Dot(score, score), vv+kernel.Dot(v, v)
			}
			p.gg[row], p.gs[row], p.ss[row], p.vv[row] = float32(gg), float32(gs), float32(ss), float32(vv)
		}
		return
	}
	lanes := kernel.Padded(rows)
	turned := func(space, states []float32) kernel.View {
		view := kernel.View{Data: space, Stride: lanes}
		kernel.Transpose(view, kernel.View{Data: states, Stride: d}, rows, d)
		return view
	}
	dot := func(sums []float32, a, b kernel.View) {
		clear(sums)
		kernel.MapRows(kernel.AddProduct, d, lanes, kernel.View{Data: sums}, kernel.View{}, kernel.View{Data: sums}, a, b)
	}
	p.blend(p.v, s)
	scores, gradients, velocities := turned(p.s, p.v), turned(p.g, g), turned(p.v, v)
	dot(p.gg, gradients, gradients)
	dot(p.gs, gradients, scores)
	dot(p.ss, scores, scores)
	dot(p.vv, velocities, velocities)
}

// regularize fills in the multiple of s that SR adds to each g: (α − 1)·g·s/s·s, where g·s < 0.
func (p *pusher) regularize(alpha float64) {
	apply := func(op kernel.Op, dst []float32, k float64, in ...[]float32) {
		p.k[0] = float32(k)
		kernel.Map(op, dst, p.k, in...)
	}
	apply(kernel.Scale, p.along, alpha-1, p.gs)
	apply(kernel.AtLeast, p.along, 0, p.along)
	apply(kernel.AtLeast, p.ss, 1e-30, p.ss)
	apply(kernel.Div, p.along, 0, p.along, p.ss)
}

// normalize fills in the scale of the set at a row, and reports whether float32 was enough.
func (p *pusher) normalize(first int, alpha, strength float64) bool {
	var before, lost, speed, scores float32
	gg, gs, ss, vv, along := p.gg[first:][:p.n], p.gs[first:][:p.n], p.ss[first:][:p.n], p.vv[first:][:p.n], p.along[first:][:p.n]
	for i := range gg {
		before, lost, speed, scores = before+gg[i], lost-along[i]*gs[i], speed+vv[i], scores+ss[i]
	}
	after := before - float32(1+alpha)*lost
	kernel.Fill(p.scale[first:][:p.n], float32(strength)*float32(math.Sqrt(float64(speed/after))))
	return before > 1e-20 && scores > 1e-20 && after > 1e-3*before && before+speed+scores < 1e30 && speed < 1e30*after
}

func (p *pusher) combine(u, g []float32, s linear) {
	d, rows := p.dim, len(u)/p.dim
	if d >= longSample {
		for row := range rows {
			for from, end := row*d, (row+1)*d; from < end; from += pushBlock {
				to := min(end, from+pushBlock)
				c := float64(p.scale[row] * p.along[row])
				p.blend(u[from:to], linear{c * s.a, c * s.b, s.x[from:to], s.y[from:to]})
				kernel.Map(kernel.AddScaled, u[from:to], p.scale[row:], u[from:to], g[from:to])
			}
		}
		return
	}
	lanes := kernel.Padded(rows)
	gradients, scores := kernel.View{Data: p.g, Stride: lanes}, kernel.View{Data: p.s, Stride: lanes}
	kernel.MapRows(kernel.AddProduct, d, lanes, gradients, kernel.View{}, gradients, scores, kernel.View{Data: p.along})
	kernel.MapRows(kernel.Mul, d, lanes, gradients, kernel.View{}, gradients, kernel.View{Data: p.scale})
	kernel.Transpose(kernel.View{Data: u, Stride: d}, gradients, d, rows)
}

// pushExactly is push for one set in float64, for when the squares leave the
// range of float32 or SR cancels nearly all of g. It reports whether g is finite.
func (p *pusher) pushExactly(u, g, v []float32, s linear, alpha, strength float64) bool {
	var before, after, speed float64
	along := make([]float64, p.n)
	for i := range along {
		var gg, gs, ss float64
		for j := i * p.dim; j < (i+1)*p.dim; j++ {
			gj, sj := float64(g[j]), s.at(j)
			gg, gs, ss, speed = gg+gj*gj, gs+gj*sj, ss+sj*sj, speed+float64(v[j])*float64(v[j])
		}
		along[i] = (alpha - 1) * min(gs, 0) / (ss + 1e-300)
		before, after = before+gg, after+gg+(1+alpha)*along[i]*gs
	}
	if clear(u); after > 1e-12*before { // Otherwise nothing but rounding is left of g.
		for j := range u {
			u[j] = float32(strength * math.Sqrt(speed/after) * (float64(g[j]) + along[j/p.dim]*s.at(j)))
		}
	}
	return !math.IsNaN(after) && !math.IsInf(after, 0)
}
