package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sys/cpu"
)

// hasAVX512 is whether holding a library to AVX2 makes a difference.
var hasAVX512 = cpu.X86.HasAVX512VL && cpu.X86.HasAVX512BW && cpu.X86.HasAVX512DQ

// printHeader describes the machine, the method and every library that the
// sections use, missing ones too.
func printHeader(w io.Writer, p *pool, o options, sections []section) {
	fmt.Fprintf(w, "# maxshift beside its peers\n\n%s, %s, %d cores; %s %s/%s.\n", processor(), widestVectors(), runtime.NumCPU(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	if load, err := os.ReadFile("/proc/loadavg"); err == nil {
		lastMinute, _, _ := strings.Cut(string(load), " ")
		fmt.Fprintf(w, "The load average was %s before the run.\n", lastMinute)
	}
	fmt.Fprintf(w, "Instruction set: %s. Threads: %d, unless a title says otherwise. Logits: %s. Seed: %d. Each time is the best of up to %d interleaved turns.\n\n", o.isa, cmp.Or(o.threads, 1), o.logits, o.seed, o.rounds)

	// A peer's forms share its version.
	entrants := slices.Concat(collect(sections, section.entrants)...)
	t := table{{"Library", "Version", "Instruction set"}}
	for _, same := range groups(entrants, func(e entrant) string { return e.peer + string(e.isa) + string(e.backend) }) {
		e := same[0]
		if e.peer == "" {
			e.name = ours.name
		}
		switch process, err := p.process(e); {
		case err != nil:
			t.add(e.name, "MISSING: "+gist(err), "")
		case e.peer == onnxRuntime.peer && e.isa == avx2:
			t.add(e.name, process.version, widestVectors()+": it cannot be held to AVX2")
		default:
			t.add(e.name, process.version, process.isa)
		}
	}
	t.print(w)
}

func widestVectors() string {
	switch {
	case hasAVX512:
		return "AVX-512"
	case cpu.X86.HasAVX2:
		return "AVX2"
	case cpu.ARM64.HasASIMD:
		return "NEON"
	}
	return "no AVX2"
}

// processor returns the model of the first processor. A virtual machine's name
// for it can be vague, so the family and model numbers follow.
func processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo") // without it the processor is unknown
	fields := map[string]string{}
	first, _, _ := strings.Cut(string(info), "\n\n")
	for line := range strings.Lines(first) {
		key, value, _ := strings.Cut(line, ":")
		fields[strings.TrimSpace(key)] = strings.TrimSpace(value)
	}
	if fields["model name"] == "" {
		return "Unknown processor"
	}
	return fmt.Sprintf("%s (family %s, model %s)", fields["model name"], fields["cpu family"], fields["model"])
}
