// Package tables fits flows to tables, and reports how well they fit.
//
//	frame := tables.Frame{Columns: []tables.Column{{Name: "length", Values: lengths}, {Name: "mass", Values: masses}}}
//	f, err := tables.Train(ctx, frame, tables.FlowOptions{})
//	fmt.Print(tables.FitText(f.Fit))
//
// A flow whose Frame has Given columns takes their values from its Where method. Its Values method turns sampled states
// into rows, with a category as the index of its level and a blank number as NaN.
//
// What a checkpoint stores of a table is in two packages below this one: ranks has the kinds of column and their
// transform, and report has the types of the report.
package tables
