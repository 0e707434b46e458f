package main

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
)

// printHeader describes the machine, the method and every library that the
// chosen suites use, missing ones too.
func (s *survey) printHeader() {
	fmt.Fprintf(s.out, "# maxshift beside its peers\n\n%s, %d cores; %s %s/%s.\n", processor(), runtime.NumCPU(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	if load, err := os.ReadFile("/proc/loadavg"); err == nil {
		lastMinute, _, _ := strings.Cut(string(load), " ")
		fmt.Fprintf(s.out, "The load average was %s before the run.\n", lastMinute)
	}
	fmt.Fprintf(s.out, "Logits: %s. Each time is the best of up to %d interleaved turns of %v.\n\n", s.logits, s.rounds, s.sample)

	var used []library
	for _, suite := range suites {
		if allows(s.suites, suite.name()) {
			used = append(used, s.chosen(suite.libraries())...)
		}
	}
	t := table{{"Library", "Version", "Tier"}}
	var notes []string
	for _, l := range libraries {
		if !slices.Contains(used, l) {
			continue
		}
		if p, err := s.process(entrant{l, s.threads}); err != nil {
			t.add(l.name, "MISSING", "")
			notes = append(notes, missingNote(l, err))
		} else {
			t.add(l.name, p.version, p.tier)
		}
	}
	t.print(s.out)
	fmt.Fprint(s.out, strings.Join(notes, ""))
}

func missingNote(l library, err error) string {
	return fmt.Sprintf("%s is missing: %s\n\n", l.name, escaper.Replace(gist(err)))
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
