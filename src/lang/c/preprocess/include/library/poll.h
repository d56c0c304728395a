#pragma once
#include <bits/sigset.h>
#include <bits/times.h>
typedef unsigned long nfds_t;

struct pollfd {
    int fd;
    short events;
    short revents;
};

#define POLLIN 0x1
#define POLLPRI 0x2
#define POLLOUT 0x4
#define POLLERR 0x8
#define POLLHUP 0x10
#define POLLNVAL 0x20

#ifdef __USE_XOPEN2K8
#define POLLRDNORM 0x40
#define POLLRDBAND 0x80
#define POLLWRNORM 0x100
#define POLLWRBAND 0x200
#endif

#ifdef __USE_GNU
#define POLLMSG 0x400
#define POLLREMOVE 0x1000
#define POLLRDHUP 0x2000
#endif

int poll(struct pollfd *, nfds_t, int);

#ifdef __USE_GNU
int ppoll(struct pollfd *, nfds_t, const struct timespec *, const __sigset_t *);
#endif
