package exact

import (
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
)

// The microkernels that find the maxima. The first two exist in both formats.

func findMax(p *simd.Program) {
	level := levelOf(p.Target)
	eachPanel(p, func(l *panel) {
		largest := l.running(simd.Address{Base: l.cursorOf(level + ".dst").at})
		l.steps(4, func() { l.Assign(largest, l.Max(simd.Pairwise(l.read(level+".x"), l.Max), largest)) })
	})
}

func foldMax(p *simd.Program) {
	level := levelOf(p.Target)
	eachPanel(p, func(l *panel) { l.write(level+".dst", l.Horizontal(l.read(level+".x"), l.Max)) })
}

func widen(p *simd.Program) {
	eachPanel(p, func(l *panel) { l.put("max", l.read("rough.x")) })
}
