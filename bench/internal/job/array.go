package job

// A Type is the type of an Array's elements. The names are NumPy's and PyTorch's.
type Type string

// The types.
const (
	Float32  Type = "float32"
	Float64  Type = "float64"
	Float16  Type = "float16"
	BFloat16 Type = "bfloat16"
	Int64    Type = "int64"
	Bool     Type = "bool"
)

var typeBytes = map[Type]int{Float32: 4, Float64: 8, Float16: 2, BFloat16: 2, Int64: 8, Bool: 1}

// Float is the Go types that the functions on slices take.
type Float interface{ float32 | float64 }

// A Content says what an input is filled with.
type Content int

// The contents.
const (
	Normal        Content = iota // N(0, 1)
	Logits                       // as the driver's distribution says
	Probabilities                // the softmax of Logits
	Positive                     // uniform from ½ to 1½
	Projection                   // N(0, 4/rows), which takes Normal rows to logits of deviation 2
	UnitColumns                  // N(0, 1/rows), as a layer's weights begin
	UnitRows                     // N(0, 1/columns), as embeddings are
	OneHot                       // a single 1 in each row
	Classes                      // indices in the first half of a lane, which nothing masks
	HalfIgnored                  // Classes, with every other one Ignored
	Padding                      // a mask that keeps a prefix of each row, half of it or more
)

// Ignored is the class of a row that does not count.
const Ignored = -100

// An Array is a row-major operand or result, Offset bytes into an Arena.
type Array struct {
	Name    string
	Type    Type
	Dims    []int
	Offset  int
	Content Content `json:"-"`
}

// Len returns the number of elements.
func (a Array) Len() int {
	n := 1
	for _, d := range a.Dims {
		n *= d
	}
	return n
}

// Bytes returns the size in memory.
func (a Array) Bytes() int { return a.Len() * typeBytes[a.Type] }
