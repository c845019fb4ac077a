package expression

import "math"

// difference is the margin of a comparison: the side that should be the greater, less the other.
type difference struct{ high, low *Formula }

// sides returns the value of each side at a row. Probabilities crowd at 0, so those
// are to be compared by their logarithms, and are raised just enough to have one.
func (d difference) sides(row []float64) (high, low float64, logarithms bool, err error) {
	if high, err = d.high.At(row); err != nil {
		return 0, 0, false, err
	}
	low, err = d.low.At(row)
	if (d.high.probabilities || d.low.probabilities) && high >= 0 && low >= 0 {
		const least = 1e-300
		return high + least, low + least, true, err
	}
	return high, low, false, err
}

func (d difference) margin(row []float64) (float64, error) {
	high, low, logarithms, err := d.sides(row)
	if logarithms {
		return math.Log(high) - math.Log(low), err
	}
	return high - low, err
}

func (d difference) addGradient(gradient, row []float64, weight float64) error {
	up, down := weight, -weight
	if d.high.probabilities || d.low.probabilities {
		high, low, logarithms, err := d.sides(row)
		if err != nil {
			return err
		}
		if logarithms {
			up, down = up/high, down/low
		}
	}
	d.high.addGradient(gradient, row, up)
	d.low.addGradient(gradient, row, down)
	return nil
}
