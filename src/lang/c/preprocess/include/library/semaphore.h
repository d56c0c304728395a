#pragma once
#include <sys/types.h>

typedef union {
    char __size[32];
    long __align;
} sem_t;

#define SEM_FAILED ((sem_t *)0)

int sem_init(sem_t *, int, unsigned);
int sem_destroy(sem_t *);
sem_t *sem_open(const char *, int, ...);
int sem_close(sem_t *);
int sem_unlink(const char *);
int sem_wait(sem_t *);
int sem_trywait(sem_t *);
int sem_post(sem_t *);
int sem_getvalue(sem_t *, int *);

#ifdef __USE_XOPEN2K8
int sem_timedwait(sem_t *, const struct timespec *);
#endif

#ifdef __USE_GNU
int sem_clockwait(sem_t *, clockid_t, const struct timespec *);
#endif
