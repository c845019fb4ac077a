// Command worker is sriw's side of bench/run.py. Given a workload and a folder,
// it prepares the work, and then for each line of input does it once and
// prints the seconds and some numbers by which to compare results. Given
// "prepare", it writes the inputs that every implementation shares. Given an
// ONNX file, rows, steps and an objective, the work is sampling from that file.
// Given "ask" and a question in JSON, it is answering that about fashion.
// Given "kernels", it prints the name of those in use.
package main

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"log"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/safetensors"
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/vector"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/train"
)

var ctx = context.Background()

func must[T any](x T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return x
}

func sampler(m flow.Model) joint.Sampler { return joint.Sampler{Model: m, Settings: joint.Defaults()} }
func untrained() *nets.FiLM              { return must(nets.NewFiLM(nets.ResidualSize(2), 0)) }
func trained() nets.Network              { return checkpoints.Pretrained(sampler(nets.Ring2().Model())).Network }

func mlp() *nets.MLP {
	return must(nets.NewMLP(nets.MLPSize{PerceptronSize: nets.PerceptronSize{Widths: []int{9, 512, 512, 512, 8}, Activation: "silu"}}, 0))
}

// inputs holds the shared tensors by name.
type inputs map[string]safetensors.Tensor

func (in inputs) put(name string, data []float32, shape ...int) {
	in[name] = safetensors.Tensor{Shape: shape, Data: data}
}

func (in inputs) heldOutLoss(r flow.Field) float64 {
	got := make([]float32, len(in["held.x"].Data))
	must(0, r.Velocity(ctx, got, in["held.x"].Data, in["held.t"].Data))
	return vector.SquaredDistance(got, in["held.target"].Data) / float64(len(got)/2)
}

func prepare() inputs {
	const held = 4000
	in, rng, ring2 := inputs{}, random.New(0, random.Reference, 0), nets.Ring2()
	normals := func(n int) []float32 {
		x := make([]float32, n)
		random.Normals(rng, x)
		return x
	}
	in.put("noise8", normals(10000*10*8), 10000, 10, 8)
	in.put("noise2", normals(1000*10*2), 1000, 10, 2)
	for prefix, net := range map[string]nets.Network{"untrained.": untrained(), "trained.": trained(), "mlp.": mlp()} {
		for _, p := range net.Parameters() {
			in.put(prefix+p.Name, p.Data, p.Shape...)
		}
	}
	drawn := must(sampler(ring2.Model()).Sample(ctx, 1112+held/10))
	in.put("pool", drawn.X[:11120*2], 11120, 2) // The last 1,120 are not trained on.
	x, t, target, v := normals(2*held), make([]float32, held), drawn.X[11120*2:], make([]float32, 2*held)
	for i := range x {
		if i%2 == 0 {
			t[i/2] = rng.Float32()
		}
		target[i] -= x[i]
		x[i] += t[i/2] * target[i]
	}
	must(0, ring2.Velocity(ctx, v, x, t))
	for i := range v {
		target[i] -= v[i]
	}
	in.put("held.x", x, held, 2)
	in.put("held.t", t, held)
	in.put("held.target", target, held, 2)
	in.put("goal", []float32{float32(in.heldOutLoss(trained()))}, 1) // The embedded residual followed the paper's protocol.
	return in
}

func timed(s joint.Sampler, sets int) (seconds float64, samples *joint.Samples) {
	start := time.Now()
	samples = must(s.Sample(ctx, sets))
	return time.Since(start).Seconds(), samples
}

// sampling returns the first 100 sets, or their log weights.
func sampling(s joint.Sampler, noise []float32, sets int) (seconds float64, result any) {
	s.Noise = noise
	seconds, samples := timed(s, sets)
	if s.Residual != nil {
		return seconds, samples.LogWeights[:1000]
	}
	return seconds, samples.Slice(0, min(sets, 100)).X
}

// training trains from the pool until done says so, after some step. It
// returns the time from the first step's end, and the held-out loss.
func (in inputs) training(times int, seed uint64, done func(step int, r flow.Field) bool) (seconds float64, result any) {
	stopped, stop := context.WithCancel(ctx)
	defer stop()
	var start time.Time
	r, pool := untrained(), &joint.Samples{N: 10, Dim: 2, X: in["pool"].Data}
	// The epochs are so many that the trainer's own held-out loss never falls due.
	_, err := train.Residual(stopped, sampler(nets.Ring2().Model()), train.ResidualOptions{Network: r, Samples: pool, Options: train.Options{
		Epochs: 100_000, Times: times, Seed: seed, Progress: func(p train.Progress) {
			if p.Done == 1 {
				start = time.Now()
			} else if stopped.Err() == nil && done(p.Done, r) {
				seconds = time.Since(start).Seconds()
				stop()
			}
		},
	}})
	if stopped.Err() == nil {
		log.Fatal(err)
	}
	return seconds, []float64{in.heldOutLoss(r)}
}

func (in inputs) run(workload string, seed uint64) (seconds float64, result any) {
	s := sampler(nets.Ring8().Model())
	switch workload {
	case "a-log-barrier", "a-dpp":
		s.Objective = workload[2:]
		return sampling(s, in["noise8"].Data, 10000)
	case "b":
		s.Model, s.Residual = nets.Ring2().Model(), trained()
		return sampling(s, in["noise2"].Data, 1000)
	case "c":
		seconds, result = in.training(0, seed, func(step int, _ flow.Field) bool { return step == 51 })
		return seconds / 50, result
	case "d":
		return in.training(40, seed, func(step int, r flow.Field) bool {
			return step%200 == 0 && (step == 4000 || in.heldOutLoss(r) <= float64(in["goal"].Data[0]))
		})
	}
	s.Model = flow.Model{Field: mlp()}
	return sampling(s, in["noise8"].Data, 100)
}

func main() {
	if len(os.Args) == 5 {
		serve(imported(os.Args[1], must(strconv.Atoi(os.Args[2])), must(strconv.Atoi(os.Args[3])), os.Args[4]))
		return
	}
	if len(os.Args) == 2 && os.Args[1] == "kernels" {
		must(os.Stdout.WriteString(kernel.Active() + "\n"))
		return
	}
	if len(os.Args) != 3 {
		log.Fatal("usage: worker WORKLOAD FOLDER, worker FILE.onnx ROWS STEPS OBJECTIVE, worker ask QUESTION, or worker kernels")
	}
	if os.Args[1] == "ask" {
		serve(asking(os.Args[2]))
		return
	}
	path := filepath.Join(os.Args[2], "inputs.safetensors")
	if os.Args[1] == "prepare" {
		must(0, safefile.Write(path, func(w io.Writer) error { return safetensors.Encode(w, &safetensors.File{Tensors: prepare()}) }))
		return
	}
	in := inputs(must(safetensors.Decode(must(os.ReadFile(path)))).Tensors)
	run := func(seed uint64) (float64, any) { return in.run(os.Args[1], seed) }
	if os.Args[1] == "one-mlp" { // The run is so short that it keeps its model, and compiles it first.
		s := sampler(flow.Model{Field: mlp()})
		run = func(uint64) (float64, any) { return sampling(s, in["noise8"].Data, 1) }
		run(0)
	}
	if os.Args[1] == "gradient" {
		run = gradients(in["noise8"].Data)
	}
	serve(run)
}

// serve runs the work once for each line of input, which holds a seed.
func serve(run func(seed uint64) (seconds float64, result any)) {
	out := json.NewEncoder(os.Stdout)
	must(0, out.Encode("ready"))
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		seconds, result := run(must(strconv.ParseUint(lines.Text(), 10, 64)))
		must(0, out.Encode(map[string]any{"seconds": seconds, "result": result}))
	}
}
