#pragma once
#include <features.h>
#include <bits/jump.h>
typedef struct __jmp_buf_tag jmp_buf[1];
typedef struct __jmp_buf_tag sigjmp_buf[1];

int setjmp(struct __jmp_buf_tag *);
int _setjmp(struct __jmp_buf_tag *);
void longjmp(struct __jmp_buf_tag *, int);
void siglongjmp(struct __jmp_buf_tag *, int);

#ifdef __USE_XOPEN2K8
void _longjmp(struct __jmp_buf_tag *, int);
#endif

#define setjmp(buffer) _setjmp(buffer)
#define sigsetjmp(buffer, saves_mask) __sigsetjmp(buffer, saves_mask)
