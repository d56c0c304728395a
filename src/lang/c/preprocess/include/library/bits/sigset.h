#pragma once

typedef struct {
    unsigned long __val[16];
} __sigset_t;
