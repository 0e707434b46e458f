package matmul

// NeverLeaveToGonum sets whether even those products are computed here that gonum is quicker at.
func NeverLeaveToGonum(never bool) (restore func()) {
	leavesToGonum = !never
	return func() { leavesToGonum = true }
}
