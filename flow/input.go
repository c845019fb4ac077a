package flow

// Input is a condition that a model takes beside the state and the time, such as
// a number, a class index or an embedding. Every row gets the same one.
type Input struct {
	// Name is the model's own name for it.
	Name string
	// Shape is that of one row's value. It is nil for a plain list of numbers, which takes the shape that the model states.
	Shape []int
	// Values are in row-major order.
	Values []float64
}
