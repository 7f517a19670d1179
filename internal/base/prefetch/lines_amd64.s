#include "textflag.h"

// func lines(p unsafe.Pointer, n, step uintptr)
TEXT ·lines(SB), NOSPLIT, $0-24
	MOVQ p+0(FP), AX
	MOVQ n+8(FP), BX
	MOVQ step+16(FP), CX
	ADDQ AX, BX

next:
	PREFETCHT0 (AX)
	ADDQ       CX, AX
	CMPQ       AX, BX
	JB         next
	PREFETCHT0 -1(BX)
	RET

// func firstLines(slices *[]byte, n int)
TEXT ·firstLines(SB), NOSPLIT, $0-16
	MOVQ slices+0(FP), AX
	MOVQ n+8(FP), BX

next:
	MOVQ       (AX), CX
	PREFETCHT0 (CX)
	ADDQ       $24, AX
	DECQ       BX
	JNZ        next
	RET
