#pragma once
#include <bits/posix.h>
#include <bits/sigset.h>
typedef __sigset_t sigset_t;

struct timeval {
    time_t tv_sec;
    suseconds_t tv_usec;
};

typedef struct {
    long fds_bits[16];
} fd_set;

#define FD_SETSIZE 1024

#define FD_ZERO(set) ((void)__builtin_memset(set, 0, sizeof(fd_set)))
#define FD_SET(fd, set) ((void)((set)->fds_bits[(fd) / 64] |= 1UL << (fd) % 64))
#define FD_CLR(fd, set) ((void)((set)->fds_bits[(fd) / 64] &= ~(1UL << (fd) % 64)))
#define FD_ISSET(fd, set) (((set)->fds_bits[(fd) / 64] & 1UL << (fd) % 64) != 0)

int select(int, fd_set *, fd_set *, fd_set *, struct timeval *);

#ifdef __USE_XOPEN2K8
int pselect(int, fd_set *, fd_set *, fd_set *, const struct timespec *, const __sigset_t *);
#endif
