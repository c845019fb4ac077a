package main

import (
	"context"
	"fmt"
	"os"

	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/runs"
)

func main() {
	ctx := context.Background()
	run := runs.New(must(model.Open(ctx, os.Args[1], model.Options{})))
	run.Settings, run.Sets = run.WithPool(32), 20
	must(run.Save(ctx, "samples.npz"))
	fmt.Println(must(runs.Estimate(ctx, "samples.npz", runs.Question{F: os.Args[2:]})))
}
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
