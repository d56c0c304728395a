// select, epoll and futex.
#include "show.h"
#include <linux/futex.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/select.h>
#include <sys/syscall.h>
#include <time.h>

static int epoll;
static int watch(int how, int fd, unsigned events) {
    return epoll_ctl(epoll, how, fd, &(struct epoll_event){events, {.fd = fd}});
}
static void events(int most) {
    struct epoll_event found[4];
    int count = epoll_wait(epoll, found, most, 1);
    for (int i = 0; i < count; i++) printf("%d:%x ", found[i].data.fd, found[i].events);
    printf("(%d)\n", count);
}

int main(void) {
    int p[2], q[2], e = eventfd(0, 0);
    char b[8];
    pipe(p), pipe(q), write(q[1], "ab", 2);
    fd_set in, out;
    FD_ZERO(&in); FD_ZERO(&out); FD_SET(p[0], &in), FD_SET(q[0], &in), FD_SET(p[1], &out);
    SHOW(select(q[0] + 1, &in, &out, 0, 0)), SHOW(FD_ISSET(p[0], &in)), SHOW(FD_ISSET(q[0], &in));
    struct timeval time = {0, 1000};
    FD_ZERO(&in); FD_SET(p[0], &in), SHOW(select(9, &in, 0, 0, &time)), SHOW(time.tv_usec);
    SHOW(FD_ISSET(p[0], &in)), FD_SET(30, &in), SHOW(select(31, &in, 0, 0, 0));

    SHOW(epoll = epoll_create1(EPOLL_CLOEXEC)), SHOW(watch(EPOLL_CTL_MOD, e, EPOLLIN));
    watch(EPOLL_CTL_ADD, e, EPOLLIN | EPOLLET), watch(EPOLL_CTL_ADD, p[0], EPOLLIN), events(4);
    SHOW(watch(EPOLL_CTL_ADD, e, EPOLLIN)), SHOW(watch(EPOLL_CTL_ADD, epoll, EPOLLIN));
    SHOW(watch(EPOLL_CTL_ADD, creat("a", 0600), EPOLLIN)), SHOW(watch(EPOLL_CTL_ADD, 99, EPOLLIN));
    write(p[1], "x", 1), eventfd_write(e, 1), events(4), events(4), eventfd_write(e, 1), events(4);
    watch(EPOLL_CTL_ADD, q[0], EPOLLIN), events(1), events(1), events(1);
    read(p[0], b, 1), watch(EPOLL_CTL_MOD, q[0], EPOLLIN | EPOLLONESHOT), events(4), events(4);
    write(q[1], "c", 1), events(4), watch(EPOLL_CTL_MOD, q[0], EPOLLIN), events(4);
    int copy = dup(q[0]);
    close(q[0]), events(4), syscall(SYS_close, copy), events(4), close(p[1]), events(4);
    SHOW(watch(EPOLL_CTL_DEL, p[0], 0)), events(4), events(0);

    static int word = 1;
    struct timespec brief = {0, 1000}, wrong = {0, -1};
    SHOW(syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 0, 0, 0, 0));
    SHOW(syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 1, &brief, 0, 0));
    SHOW(syscall(SYS_futex, &word, FUTEX_WAIT_BITSET, 1, &brief, 0, FUTEX_BITSET_MATCH_ANY));
    SHOW(syscall(SYS_futex, &word, FUTEX_WAIT, 1, &wrong, 0, 0));
    SHOW(syscall(SYS_futex, &word, FUTEX_WAKE_PRIVATE, 1, 0, 0, 0));
    SHOW(syscall(SYS_futex, (char *)&word + 1, FUTEX_WAKE, 1, 0, 0, 0));
}
