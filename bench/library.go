package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/maxshift-go/maxshift/bench/internal/data"
)

// A library is one way to start a worker.
type library struct {
	name   string // in the report
	peer   string // for -peer; empty for maxshift
	worker string // a Go command in workers, or a module such as python.scipy
	form   string // the worker's argument
}

var (
	ours         = library{"maxshift", "", "maxshift", ""}
	oursGraph    = library{"maxshift op", "", "graph", ""}
	oursPrograms = library{"maxshift", "", "programs", ""}
	oursExact    = library{"maxshift exact", "", "exact", ""}

	// These copy a cache into a layout or type of their own.
	oursPlainCache    = library{"plain", "", "maxshift", "plain"}
	oursPackedCache   = library{"Packed", "", "maxshift", "packed"}
	oursFloat16Cache  = library{"fp16", "", "maxshift", "float16"}
	oursBFloat16Cache = library{"bfloat16", "", "maxshift", "bfloat16"}

	onnxRuntime    = library{"ONNX Runtime", "onnxruntime", "onnxruntime", "Attention"}
	onnxMultiHead  = library{"ORT MultiHead", "onnxruntime", "onnxruntime", "MultiHeadAttention"}
	onnxGroupQuery = library{"ORT GroupQuery", "onnxruntime", "onnxruntime", "GroupQueryAttention"}
	pyTorch        = library{"PyTorch", "pytorch", "python.pytorch", "plain"}
	pyTorchKernels = library{"PyTorch kernels", "pytorch", "python.pytorch", "kernels"}
	pyTorchChunked = library{"PyTorch chunked", "pytorch", "python.pytorch", "chunked"}
	ggmlFlash      = library{"ggml", "ggml", "python.ggml", "flash"}
	ggmlUnfused    = library{"ggml unfused", "ggml", "python.ggml", "unfused"}
	oneDNN         = library{"oneDNN", "onednn", "python.onednn", ""}
	openBLAS       = library{"OpenBLAS", "openblas", "python.openblas", ""}
	sciPy          = library{"SciPy", "scipy", "python.scipy", ""}
	goMLX          = library{"GoMLX", "gomlx", "gomlx", ""}
	gorgonia       = library{"Gorgonia", "gorgonia", "builtin", "gorgonia"}
	gonum          = library{"gonum", "gonum", "builtin", "gonum"}
	plainLoop      = library{"Go loop", "loop", "builtin", "loop"}
	memoryCopy     = library{"copy", "copy", "builtin", "copy"}

	peerNames = []string{"onnxruntime", "pytorch", "ggml", "onednn", "openblas", "scipy", "gomlx", "gorgonia", "gonum", "loop", "copy", "none"}
)

func (l library) isPython() bool { return strings.HasPrefix(l.worker, "python.") }

// An instructionSet is the widest one that the libraries may use.
type instructionSet string

const (
	native   instructionSet = "native"
	avx2     instructionSet = "avx2"
	portable instructionSet = "portable" // holds maxshift alone
)

// A setting is how a library runs, and on what. Zero fields come from the flags.
type setting struct {
	threads int
	isa     instructionSet
	logits  data.Distribution
	backend backend
}

// A backend is a second way to run a peer, which is faster on some work or processors.
type backend string

const (
	mkl     backend = "MKL"     // PyTorch's other build
	simd128 backend = "128-bit" // GoMLX's portable vector code, held to that width
)

// installed is false only for the backend that bench/install may leave out.
func (b backend) installed() bool {
	if b != mkl {
		return true
	}
	self, _ := os.Executable() // newPool reports the error
	_, err := os.Stat(filepath.Join(filepath.Dir(self), "../mkl/installed"))
	return err == nil
}

// An entrant is a library in a setting.
type entrant struct {
	library
	setting
}

// goMLXToolchain is a Go with the simd package that GoMLX's vector code needs.
const goMLXToolchain = "go1.27.3"

// build compiles l's worker into dir, if it is in Go. Only ONNX Runtime's needs
// cgo, so the others share what the project's own builds have compiled.
func (l library) build(dir string) error {
	if l.isPython() {
		return nil
	}
	cmd := exec.Command("go", "build", "-C", filepath.Join(os.Getenv("BENCH_SOURCE"), "workers", l.worker), "-ldflags=-w", "-o", dir+"/")
	switch l.worker {
	case onnxRuntime.worker:
		cmd.Env = append(os.Environ(), "CGO_ENABLED=1")
	case goMLX.worker:
		cmd.Env = append(os.Environ(), "CGO_ENABLED=0", "GOTOOLCHAIN="+goMLXToolchain, "GOEXPERIMENT=simd")
	}
	if said, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("building it: %w: %s", err, strings.Join(strings.Fields(string(said)), " "))
	}
	return nil
}

// command returns the command that starts e from the folder of workers.
func (e entrant) command(dir string) *exec.Cmd {
	args := []string{filepath.Join(dir, e.worker), e.form}
	switch {
	case e.backend == mkl:
		args = []string{filepath.Join(dir, "../mkl/bin/python"), "-m", e.worker, e.form}
	case e.isPython():
		args = append(python(dir), "-m", e.worker, e.form)
	case e.worker == onnxRuntime.worker:
		arch := strings.Replace(runtime.GOARCH, "amd64", "x64", 1)
		installed := filepath.Join(dir, "../node_modules/onnxruntime-node/bin/napi-v6/linux", arch, "libonnxruntime.so.1")
		args = slices.Insert(args, 1, cmp.Or(os.Getenv("BENCH_ONNXRUNTIME"), installed))
	}
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir, cmd.Env = dir, e.environment()
	return cmd
}

// python returns the start of a command line for the peers' Python. They need a
// newer C library than the system may have, so it runs under their own loader.
func python(dir string) []string {
	if own := os.Getenv("BENCH_PYTHON"); own != "" {
		return []string{own}
	}
	usr := filepath.Join(dir, "../debian/usr")
	lib, loader := usr+"/lib/x86_64-linux-gnu", "/ld-linux-x86-64.so.2"
	if runtime.GOARCH == "arm64" {
		lib, loader = usr+"/lib/aarch64-linux-gnu", "/ld-linux-aarch64.so.1"
	}
	return []string{
		"env", "PYTHONHOME=" + usr, "PYTHONPATH=" + usr + "/lib/python3/dist-packages",
		lib + loader, "--library-path", lib + "/openblas-openmp:" + lib + ":" + usr + "/lib", usr + "/bin/python3",
	}
}

func (e entrant) environment() []string {
	// An inherited OPENBLAS_CORETYPE or OPENBLAS_L2_SIZE can slow a peer's products severalfold,
	// and a library's own variable for its threads would override OMP_NUM_THREADS.
	env := slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "OPENBLAS_") || strings.HasPrefix(v, "MKL_") || strings.HasPrefix(v, "GOMLX_")
	})
	env = append(env,
		fmt.Sprint("GOMAXPROCS=", e.threads), fmt.Sprint("OMP_NUM_THREADS=", e.threads), fmt.Sprint("BENCH_ISA=", e.isa),
		// glibc keeps freed memory, so that a peer's temporaries cost no page faults.
		"MALLOC_MMAP_MAX_=0", "MALLOC_TRIM_THRESHOLD_=8589934592",
	)
	var goDebug []string
	switch {
	case e.isa == avx2:
		goDebug = append(goDebug, "cpu.avx512f=off")
		env = append(env, "GOMLX_GO_SIMD_AVX512=false", "MKL_ENABLE_INSTRUCTIONS=AVX2", "ATEN_CPU_CAPABILITY=avx2", "ONEDNN_MAX_CPU_ISA=AVX2",
			"OPENBLAS_CORETYPE=Haswell", "NPY_DISABLE_CPU_FEATURES=X86_V4 AVX512_ICL AVX512_SPR")
	case e.isa == portable && e.peer == "":
		goDebug = append(goDebug, "cpu.avx2=off", "cpu.avx512f=off")
	}
	if e.backend == simd128 {
		goDebug = append(goDebug, "simd=128")
	}
	if goDebug != nil {
		env = append(env, "GODEBUG="+strings.Join(goDebug, ","))
	}
	return env
}
