package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	"golang.org/x/sys/cpu"
)

// A library is one way to start a worker.
type library struct {
	name    string // in the report
	peer    string // for -peer; empty for maxshift
	worker  string // a file beside this program
	env     string // one more variable, as KEY=value
	arg     string
	tier    string // if set, the worker must report it
	lacking bool   // this processor cannot run it
}

var (
	hasAVX2   = cpu.X86.HasAVX2 && cpu.X86.HasFMA
	hasAVX512 = cpu.X86.HasAVX512VL && cpu.X86.HasAVX512BW && cpu.X86.HasAVX512DQ

	ours         = library{name: "maxshift", worker: "maxshift"}
	oursAsOp     = library{name: "maxshift, two calls", worker: "maxshift", arg: "op"}
	oursAVX2     = library{name: "maxshift AVX2", worker: "maxshift", env: "GODEBUG=cpu.avx512f=off", tier: "avx2", lacking: !hasAVX2}
	oursPortable = library{name: "maxshift portable", worker: "maxshift", env: "GODEBUG=cpu.avx2=off,cpu.avx512f=off", tier: "portable", lacking: runtime.GOARCH != "amd64"}

	onnxRuntime = library{name: "ONNX Runtime", peer: "onnxruntime", worker: "onnxruntime", arg: onnxRuntimePath()}
	oneDNN      = library{name: "oneDNN", peer: "onednn", worker: "onednn"}
	sciPy       = library{name: "SciPy", peer: "scipy", worker: pythonWorker, arg: "scipy"}
	gorgonia    = library{name: "Gorgonia", peer: "gorgonia", worker: "builtin", arg: "gorgonia"}
	gonum       = library{name: "gonum", peer: "gonum", worker: "builtin", arg: "gonum"}
	memoryCopy  = library{name: "copy", peer: "copy", worker: "builtin", arg: "copy"}

	// PyTorch uses AVX-512 only when told to, and is not always faster with it.
	pyTorch    = torch("PyTorch", "pytorch", "avx2", hasAVX2)
	pyTorch512 = library{name: "PyTorch AVX-512", peer: "pytorch", worker: pythonWorker, arg: "pytorch", env: "ATEN_CPU_CAPABILITY=avx512", tier: "avx512", lacking: !hasAVX512}
	autograd   = torch("PyTorch autograd", "autograd", "avx512", hasAVX512)

	libraries = []library{ours, oursAsOp, oursAVX2, oursPortable, onnxRuntime, oneDNN, pyTorch, pyTorch512, autograd, sciPy, gorgonia, gonum, memoryCopy}
)

const pythonWorker = "worker.py"

// torch returns PyTorch held to a tier, or left to choose if that is not available.
func torch(name, arg, tier string, available bool) library {
	l := library{name: name, peer: "pytorch", worker: pythonWorker, arg: arg}
	if available {
		l.env, l.tier = "ATEN_CPU_CAPABILITY="+tier, tier
	}
	return l
}

// onnxRuntimePath is relative to the workers' folder.
func onnxRuntimePath() string {
	arch := strings.Replace(runtime.GOARCH, "amd64", "x64", 1)
	return cmp.Or(os.Getenv("BENCH_ONNXRUNTIME"), "../node_modules/onnxruntime-node/bin/napi-v6/linux/"+arch+"/libonnxruntime.so.1")
}

// command returns the command that starts l from the folder of workers.
func (l library) command(dir string, threads int) *exec.Cmd {
	path := filepath.Join(dir, l.worker)
	cmd := exec.Command(path, l.arg)
	if l.worker == pythonWorker {
		cmd = exec.Command(cmp.Or(os.Getenv("BENCH_PYTHON"), "/usr/bin/python3"), path, l.arg)
	}
	cmd.Dir = dir
	cmd.Env = append(os.Environ(),
		fmt.Sprint("GOMAXPROCS=", threads), fmt.Sprint("OMP_NUM_THREADS=", threads), "OPENBLAS_NUM_THREADS=1",
		// glibc keeps freed memory, so that a peer's temporaries cost no page faults.
		"MALLOC_MMAP_MAX_=0", "MALLOC_TRIM_THRESHOLD_=8589934592",
	)
	if l.env != "" {
		cmd.Env = append(cmd.Env, l.env)
	}
	return cmd
}
