/* Expect declares one, and never jumps. */
typedef int jmp_buf[1];
