// Command bench times maxshift beside other libraries and measures the error
// of each. Start it with the script "run", which builds its workers.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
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

// A survey is one run of the command.
type survey struct {
	options
	*pool
	out      io.Writer
	verdicts []verdict
	plotted  []cell
}

func run(o options, out io.Writer) error {
	start := time.Now()
	p, err := newPool()
	if err != nil {
		return err
	}
	defer p.close()
	s := &survey{options: o, pool: p, out: out}

	s.printHeader()
	for _, suite := range suites {
		if !allows(o.suites, suite.name()) {
			continue
		}
		if err := suite.run(s); err != nil {
			return fmt.Errorf("suite %s: %w", suite.name(), err)
		}
	}
	if len(s.verdicts) == 0 {
		return errors.New("no chosen suite has the chosen type and function")
	}
	s.printVerdicts()
	fmt.Fprintf(out, "The run took %v.\n", time.Since(start).Round(time.Second))
	if o.plot != "" {
		return writePlot(o.plot, s.plotted)
	}
	return nil
}
