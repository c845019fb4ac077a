package expression

import (
	"cmp"
	"math"
	"slices"
)

// traced is a number whose making a tape has recorded, or else a list of them. True is 1.
type traced struct {
	number float64
	// entry counts from 1, through the places of the row and then the tape's steps. It is 0 for a constant.
	entry int
	list  []traced
}

// unknown stands for what is no number, or cannot be followed.
var unknown = traced{number: math.NaN()}

func truth(holds bool) traced {
	if holds {
		return traced{number: 1}
	}
	return traced{}
}

// step is an operation on two earlier entries, with its slope in each.
type step struct {
	from   [2]int
	slopes [2]float64
}

// tape records the arithmetic on a row, so that one pass backwards gives every derivative.
type tape struct {
	row    []float64
	steps  []step
	totals []float64 // the derivative with respect to each step
}

func (t *tape) read(place int) traced { return traced{number: t.row[place], entry: place + 1} }

func (t *tape) record(number float64, a traced, slopeA float64, b traced, slopeB float64) traced {
	if a.entry == 0 && b.entry == 0 {
		return traced{number: number}
	}
	t.steps = append(t.steps, step{[2]int{a.entry, b.entry}, [2]float64{slopeA, slopeB}})
	return traced{number: number, entry: len(t.row) + len(t.steps)}
}

// backward adds weight times the gradient of y to gradient, which is as long as the row.
func (t *tape) backward(gradient []float64, y traced, weight float64) {
	t.totals = append(t.totals[:0], make([]float64, len(t.steps))...)
	totals := t.totals
	pass := func(entry int, slope float64) {
		if entry > len(t.row) {
			totals[entry-len(t.row)-1] += slope
		} else if entry > 0 {
			gradient[entry-1] += slope
		}
	}
	pass(y.entry, weight)
	for i, s := range slices.Backward(t.steps) {
		if totals[i] != 0 { // What is not used may have no slope.
			pass(s.from[0], totals[i]*s.slopes[0])
			pass(s.from[1], totals[i]*s.slopes[1])
		}
	}
}

// unary applies an operator or a function to one number.
func (t *tape) unary(name string, a traced) traced {
	x := a.number
	var y, slope float64
	if f := mathFunctions[name]; f != nil {
		y = f(x)
	}
	switch name {
	case "+", "_number":
		return a
	case "not", "!":
		return truth(x == 0)
	case "floor":
		return traced{number: math.Floor(x)}
	case "ceil":
		return traced{number: math.Ceil(x)}
	case "round":
		return traced{number: math.Round(x)}
	case "-":
		y, slope = -x, -1
	case "abs":
		y, slope = math.Abs(x), float64(cmp.Compare(x, 0))
	case "exp":
		slope = y
	case "log":
		slope = 1 / x
	case "log10":
		slope = 1 / (x * math.Ln10)
	case "sqrt":
		slope = 0.5 / y
	case "sin":
		slope = math.Cos(x)
	case "cos":
		slope = -math.Sin(x)
	case "tan":
		slope = 1 + y*y
	case "tanh":
		slope = 1 / (math.Cosh(x) * math.Cosh(x))
	default:
		return unknown
	}
	return t.record(y, a, slope, traced{}, 0)
}

// binary applies an operator or a function to two numbers.
func (t *tape) binary(name string, a, b traced) traced {
	x, y := a.number, b.number
	switch name {
	case "+":
		return t.record(x+y, a, 1, b, 1)
	case "-":
		return t.record(x-y, a, 1, b, -1)
	case "*":
		return t.record(x*y, a, y, b, x)
	case "/":
		return t.record(x/y, a, 1/y, b, -x/y/y)
	case "^", "**", "pow":
		power, growth := math.Pow(x, y), 0.0
		if b.entry != 0 && power != 0 {
			growth = power * math.Log(x)
		}
		return t.record(power, a, y*math.Pow(x, y-1), b, growth)
	case "%", "mod":
		return t.record(math.Mod(x, y), a, 1, b, -math.Trunc(x/y))
	case "atan2":
		return t.record(math.Atan2(x, y), a, y/(x*x+y*y), b, -x/(x*x+y*y))
	case "hypot":
		length := math.Hypot(x, y)
		return t.record(length, a, x/length, b, y/length)
	case "==", "!=":
		return truth((x == y) == (name == "=="))
	case differs:
		return truth(x < y || x > y)
	case "<":
		return truth(x < y)
	case "<=":
		return truth(x <= y)
	case ">":
		return truth(x > y)
	case ">=":
		return truth(x >= y)
	}
	return unknown
}

// reduce applies a function to all the numbers of a list.
func (t *tape) reduce(name string, list []traced) (y traced) {
	if len(list) == 0 {
		return traced{}
	}
	order := func(a, b traced) int { return cmp.Compare(a.number, b.number) }
	switch name {
	case "max":
		return slices.MaxFunc(list, order)
	case "min":
		return slices.MinFunc(list, order)
	case "median":
		return t.reduce("mean", slices.SortedFunc(slices.Values(list), order)[(len(list)-1)/2:len(list)/2+1])
	case "mean":
		return t.binary("/", t.reduce("sum", list), traced{number: float64(len(list))})
	case "all":
		return truth(t.reduce("min", list).number != 0)
	case "any":
		return truth(t.reduce("max", list).number != 0)
	}
	t.steps = slices.Grow(t.steps, len(list))
	for _, a := range list {
		y = t.record(y.number+a.number, y, 1, a, 1)
	}
	return y
}
