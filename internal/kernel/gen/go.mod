module github.com/maxshift-go/maxshift/internal/kernel/gen

go 1.24.0

require (
	github.com/mmcloughlin/avo v0.6.0
	golang.org/x/arch v0.23.0
	gonum.org/v1/gonum v0.16.0
)

require (
	golang.org/x/mod v0.33.0 // indirect
	golang.org/x/sync v0.19.0 // indirect
	golang.org/x/tools v0.42.0 // indirect
)
