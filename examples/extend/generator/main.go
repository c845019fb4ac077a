package main

import (
	"context"
	"fmt"

	"github.com/sriw-flow/sriw"
)

func main() {
	product := sriw.FromFunc(2, 1, func(x, z []float32) { x[0] = z[0] * z[1] })
	drawn, err := sriw.Sample(context.Background(), product, sriw.Options{Pool: 32, Sets: 200})
	if err != nil {
		panic(err)
	}
	fmt.Println(drawn.Estimate(context.Background(), "x0 > 1"))
}
