#include "textflag.h"

// func lines(p unsafe.Pointer, n, step uintptr)
TEXT ·lines(SB), NOSPLIT, $0-24
	MOVD p+0(FP), R0
	MOVD n+8(FP), R1
	MOVD step+16(FP), R2
	ADD  R0, R1

next:
	PRFM (R0), PLDL1KEEP
	ADD  R2, R0
	CMP  R1, R0
	BLO  next
	SUB  $1, R1
	PRFM (R1), PLDL1KEEP
	RET

// func firstLines(slices *[]byte, n int)
TEXT ·firstLines(SB), NOSPLIT, $0-16
	MOVD slices+0(FP), R0
	MOVD n+8(FP), R1

next:
	MOVD.P 24(R0), R2
	PRFM   (R2), PLDL1KEEP
	SUBS   $1, R1
	BNE    next
	RET
