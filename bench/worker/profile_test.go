package main

import "testing"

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
