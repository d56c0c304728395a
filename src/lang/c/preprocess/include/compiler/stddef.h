#pragma once
typedef unsigned long size_t;
typedef long ptrdiff_t;
typedef int wchar_t;

typedef struct {
    _Alignas(16) char __bytes[32];
} max_align_t;

#undef NULL
#define NULL ((void *)0)
#define offsetof(type, member) __builtin_offsetof(type, member)
