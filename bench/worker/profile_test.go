package main

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

// BenchmarkWorkload is for profiles: go test ./bench/worker -bench Workload/b$ -cpuprofile cpu.out
func BenchmarkWorkload(b *testing.B) {
	in := prepare()
	for _, workload := range []string{"a-log-barrier", "a-dpp", "b", "c", "d", "e"} {
		b.Run(workload, func(b *testing.B) {
			total := 0.0
			for b.Loop() {
				seconds, _ := in.run(workload, 0)
				total += seconds
			}
			b.ReportMetric(1e9*total/float64(b.N), "ns/op")
		})
	}
}

// BenchmarkImported times one evaluation of the networks that bench/networks.py wrote to the folder SRIW_NETWORKS.
func BenchmarkImported(b *testing.B) {
	folder := os.Getenv("SRIW_NETWORKS")
	if folder == "" {
		b.Skip("SRIW_NETWORKS names no folder from bench/networks.py")
	}
	for _, network := range []string{"mlp", "transformer", "unet"} {
		for _, rows := range []int{10, 320} {
			b.Run(fmt.Sprint(network, "-", rows), func(b *testing.B) {
				steps := max(1, 100/rows)
				if network == "mlp" {
					steps *= 20
				}
				run := imported(filepath.Join(folder, network+".onnx"), rows, steps, "none")
				for b.Loop() {
					run(0)
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*steps), "ns/op")
			})
		}
	}
}
