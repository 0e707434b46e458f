// Command bench times maxshift beside other libraries and measures the error
// of each. Start it with the script "run", which installs the peers.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"time"
)

func main() {
	o, err := parseOptions(os.Args[1:], os.Stderr)
	if errors.Is(err, flag.ErrHelp) {
		return
	}
	if err != nil {
		os.Exit(2) // parseOptions has said why
	}
	if err := run(o, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(o options, out io.Writer) error {
	start := time.Now()
	sections := o.sections()
	if len(sections) == 0 {
		return errors.New("no chosen suite has a cell that the filters allow; -list names them all")
	}
	if o.list {
		for _, s := range slices.CompactFunc(sections, func(a, b section) bool { return a.name == b.name }) {
			for _, j := range s.chosen {
				fmt.Fprintf(out, "%s\t%v\n", s.name, j)
			}
		}
		return nil
	}
	p, err := newPool()
	if err != nil {
		return err
	}
	defer p.close()

	printHeader(out, p, o, sections)
	var forPlot []cell
	var bars []barSeries
	var faults []error
	for _, s := range sections {
		begun := time.Now()
		cells := s.measure(p)
		s.print(out, cells, time.Since(begun))
		if s.plotted {
			forPlot = append(forPlot, cells...)
		}
		if s.name == programsSuite {
			bars = append(bars, s.programBars(cells))
		}
		if slices.ContainsFunc(cells, cell.failedUs) {
			faults = append(faults, fmt.Errorf("maxshift failed in suite %s", s.name))
		}
	}
	fmt.Fprintf(out, "The run took %v.\n", time.Since(start).Round(time.Second))
	if o.plot != "" {
		faults = append(faults, writePlot(o.plot, forPlot))
	}
	if o.programsPlot != "" {
		faults = append(faults, writeProgramsPlot(o.programsPlot, bars))
	}
	return errors.Join(faults...)
}
