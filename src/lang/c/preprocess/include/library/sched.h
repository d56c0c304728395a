#pragma once
#include <bits/times.h>

struct sched_param {
    int sched_priority;
};

typedef struct {
    unsigned long __bits[16];
} cpu_set_t;

#define SCHED_OTHER 0
#define SCHED_FIFO 1
#define SCHED_RR 2

#ifdef __USE_GNU
#define SCHED_BATCH 3
#define SCHED_ISO 4
#define SCHED_IDLE 5
#define SCHED_DEADLINE 6
#define SCHED_RESET_ON_FORK 0x40000000
#define CPU_SETSIZE 1024
#endif

int sched_setparam(pid_t, const struct sched_param *);
int sched_getparam(pid_t, struct sched_param *);
int sched_setscheduler(pid_t, int, const struct sched_param *);
int sched_getscheduler(pid_t);
int sched_yield(void);
int sched_get_priority_max(int);
int sched_get_priority_min(int);
int sched_rr_get_interval(pid_t, struct timespec *);
int __sched_cpucount(size_t, const cpu_set_t *);

#ifdef __USE_GNU
int sched_getcpu(void);
int sched_setaffinity(pid_t, size_t, const cpu_set_t *);
int sched_getaffinity(pid_t, size_t, cpu_set_t *);
int getcpu(unsigned *, unsigned *);
#endif

#ifdef __USE_GNU
#define __cpu(number, action) ({ size_t __at = (number); __at < 1024 ? action : 0; })
#define CPU_ZERO(set) ((void)__builtin_memset(set, 0, sizeof(cpu_set_t)))
#define CPU_SET(number, set) __cpu(number, ((set)->__bits[__at / 64] |= 1UL << __at % 64))
#define CPU_CLR(number, set) __cpu(number, ((set)->__bits[__at / 64] &= ~(1UL << __at % 64)))
#define CPU_ISSET(number, set) __cpu(number, (int)((set)->__bits[__at / 64] >> __at % 64 & 1))
#define CPU_COUNT(set) __sched_cpucount(sizeof(cpu_set_t), set)
#define CPU_EQUAL(a, b) (__builtin_memcmp(a, b, sizeof(cpu_set_t)) == 0)
#endif
