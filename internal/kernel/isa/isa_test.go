package isa

import (
	"testing"
)

func TestEachSwitchesTablesAndRestores(t *testing.T) {
	names := NewTable(func(name *string, t ISA) { *name = t.String() })
	best := Active()
	var visited []ISA
	for set := range Each {
		if visited = append(visited, set); Active() != set || *names.Active() != set.String() {
			t.Errorf("at %v, %v is active and the table gives %q", set, Active(), *names.Active())
		}
	}
	if visited[0] != best || visited[len(visited)-1] != Portable || Active() != best {
		t.Errorf("starting from %v, visited %v and ended on %v", best, visited, Active())
	}
}
