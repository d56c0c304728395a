/* Exceptions by `longjmp`, with buffers that are copied, and frames that own memory. */
#include "prelude.h"
#include <alloca.h>

static jmp_buf handler;

static int dive(int depth, int code) {
    char *own = alloca(8), name[4] = "abc";
    strcpy(own, name);
    if (depth == 0) longjmp(handler, code);
    return dive(depth - 1, code) + own[0];
}

static void guarded(int code) {
    jmp_buf outer;
    int kept = code * 10;
    memcpy(outer, handler, sizeof outer);
    switch (setjmp(handler)) {
    case 0: dive(3, code);
    case 1: printf("catches 1 with %d\n", kept); break;
    default: memcpy(handler, outer, sizeof outer); longjmp(handler, 9);
    }
    memcpy(handler, outer, sizeof outer);
}

int main(void) {
    volatile int rounds = 0;
    if (setjmp(handler) == 9) puts("passed on");
    while (rounds < 3) guarded(rounds++);
    SHOW(rounds);
}
