#define _GNU_SOURCE
#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <semaphore.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

/* Prints a call with its result, and with `errno` if it sets that. */
#define SHOW(call) \
    do { \
        errno = 0; \
        long result_ = (long)(call); \
        int error_ = errno; \
        printf("%s = %ld, errno %d\n", #call, result_, error_); \
    } while (0)

/* Long enough for another thread to come to its wait on a busy machine. */
static inline void let_others_wait(void) { usleep(150000); }
