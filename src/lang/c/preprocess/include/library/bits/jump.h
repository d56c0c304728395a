#pragma once
#include <bits/sigset.h>

struct __jmp_buf_tag {
    long __jmpbuf[8];
    int __mask_was_saved;
    __sigset_t __saved_mask;
};

int __sigsetjmp(struct __jmp_buf_tag *, int);
