#pragma once
#include <bits/basics.h>
typedef long time_t;
typedef long clock_t;
typedef int clockid_t;
typedef void *timer_t;
typedef int pid_t;

struct timespec {
    time_t tv_sec;
    long tv_nsec;
};
