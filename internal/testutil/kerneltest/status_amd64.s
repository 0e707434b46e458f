//go:build !purego && !noasm

#include "textflag.h"

// func takeStatus() (flags uint32)
TEXT ·takeStatus(SB), NOSPLIT, $8-4
	STMXCSR flags+0(FP)
	MOVL    flags+0(FP), AX
	ANDL    $~0x3f, AX
	MOVL    AX, (SP)
	LDMXCSR (SP)
	RET
