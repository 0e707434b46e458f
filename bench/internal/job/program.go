package job

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// The whole programs. Package programs says what each computes.
const (
	GPT          Function = "gpt"
	TiedOutput   Function = "tied-output"
	Contrastive  Function = "contrastive"
	CRF          Function = "crf"
	LogProduct   Function = "log-product"
	Mixture      Function = "mixture"
	Sinkhorn     Function = "sinkhorn"
	Distillation Function = "distillation"
)

// Programs lists them all.
var Programs = []Function{GPT, TiedOutput, Contrastive, CRF, LogProduct, Mixture, Sinkhorn, Distillation}

// The constants of the programs.
const (
	GPTBlocks               = 2
	GPTHeads                = 4
	RMSEpsilon              = 1e-5
	ContrastiveTemperature  = 0.07
	SinkhornIterations      = 10
	SinkhornEpsilon         = 0.05
	DistillationTemperature = 2
)

// DrawPrograms returns a small, a medium and a large Job for each program. Each
// takes its dimensions from one third of their ranges, uniformly in the logarithm,
// and passes them through resize.
func DrawPrograms(seed uint64, resize func(int) int) (jobs []Job) {
	const sizes = 3
	random := rand.New(rand.NewPCG(seed, 1))
	for _, f := range Programs {
		for size := range sizes {
			jobs = append(jobs, ofProgram(f, func(least, most int) int {
				place := (float64(size) + random.Float64()) / sizes
				return resize(int(float64(least) * math.Pow(float64(most+1)/float64(least), place)))
			}))
		}
	}
	return jobs
}

// ofProgram returns a float32 Job for f's loss and its gradient in each parameter.
func ofProgram(f Function, from func(least, most int) int) Job {
	j := Job{Function: f, Type: Float32}.giving(Float32)
	switch f {
	case GPT:
		const widthStep = 2 * GPTHeads // so that a head's width is even
		j.gpt(from(2, 8), from(64, 128), from(176, 231)/widthStep*widthStep, from(256, 4000))
	case TiedOutput:
		rows, width, vocabulary := from(64, 256), from(128, 256), from(8000, 32000)
		j.Label = fmt.Sprintf("%d tokens, width %d, vocabulary %d", rows, width, vocabulary)
		j.tokens(rows, vocabulary)
		j.parameter("table", UnitRows, vocabulary, width)
		j.parameter("hidden", Normal, width, width)
	case Contrastive:
		pairs, width := from(384, 2048), from(96, 384)
		j.Label = fmt.Sprintf("%d pairs, width %d", pairs, width)
		j.parameter("a", UnitRows, pairs, width)
		j.parameter("b", UnitRows, pairs, width)
	case CRF:
		batch, steps, tags := from(16, 64), from(32, 100), from(12, 48)
		j.Label = fmt.Sprintf("%d sequences of %d, %d tags", batch, steps, tags)
		j.parameter("transitions", Normal, tags, tags)
		for step := range steps {
			j.parameter(fmt.Sprint("emissions", step), Normal, batch, tags)
		}
	case LogProduct:
		s := ProductShape{from(64, 256), from(64, 256), from(64, 256)}
		j.Label = s.String()
		j.parameter("a", Logits, s.Rows, s.Depth)
		j.parameter("b", Logits, s.Depth, s.Columns)
	case Mixture:
		points, width, components := from(8192, 32768), from(8, 64), from(32, 256)
		j.Label = fmt.Sprintf("%d points, width %d, %d components", points, width, components)
		j.input("points", Float32, Normal, points, width)
		j.parameter("means", Projection, width, components)
		j.parameter("shares", Normal, components)
	case Sinkhorn:
		sources, targets := from(128, 768), from(128, 768)
		j.Label = fmt.Sprint(sources, "×", targets)
		j.parameter("costs", Positive, sources, targets)
	case Distillation:
		rows, classes := from(128, 384), from(4000, 32000)
		j.Shape = Shape{rows, classes, 1}
		j.Label = j.Shape.String()
		j.input("teacher", Float32, Logits, rows, classes)
		j.parameter("student", Logits, rows, classes)
	}
	if j.Shape == (Shape{}) { // the distributions of logits need lanes
		j.Shape = Shape{1, 1, 1}
	}
	return j
}

func (j *Job) gpt(batch, length, width, vocabulary int) {
	j.Label = fmt.Sprintf("%d sequences of %d, width %d, vocabulary %d", batch, length, width, vocabulary)
	j.tokens(batch*length, vocabulary)
	j.parameter("embeddings", Normal, vocabulary, width)
	j.parameter("positions", Normal, length, width)
	for block := range GPTBlocks {
		j.parameter(fmt.Sprint("attentionGain", block), Positive, 1, width)
		for _, name := range []string{"q", "k", "v", "mix"} {
			j.parameter(fmt.Sprint(name, block), UnitColumns, width, width)
		}
		j.parameter(fmt.Sprint("feedGain", block), Positive, 1, width)
		j.parameter(fmt.Sprint("up", block), UnitColumns, width, 4*width)
		j.parameter(fmt.Sprint("down", block), UnitColumns, 4*width, width)
	}
	j.parameter("outputGain", Positive, 1, width)
	j.parameter("output", UnitColumns, width, vocabulary)
}

// tokens adds a language model's input, and what it should predict.
func (j *Job) tokens(rows, vocabulary int) {
	j.Shape = Shape{rows, vocabulary, 1}
	j.input("tokens", Int64, Classes, rows)
	j.targets(rows)
}

// parameter adds an input that has a gradient.
func (j *Job) parameter(name string, c Content, dims ...int) {
	j.input(name, j.Type, c, dims...)
	j.Out = append(j.Out, Array{Name: "d" + name, Type: j.Type, Dims: dims})
}

// IsProgram reports whether f is among Programs.
func (f Function) IsProgram() bool { return slices.Contains(Programs, f) }
