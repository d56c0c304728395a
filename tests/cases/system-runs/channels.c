// Pipes, sockets and eventfds, with nothing that waits.
#include "show.h"
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

static char b[70000];
static int ready(int fd) {
    struct pollfd p = {fd, POLLIN | POLLOUT | POLLRDHUP};
    poll(&p, 1, 0);
    return p.revents;
}

int main(void) {
    int p[2], n;
    SHOW(pipe2(p, O_NONBLOCK)), SHOW(p[0]), SHOW(p[1]), SHOW(read(p[0], b, 1)), SHOW(read(p[1], b, 1));
    SHOW(ready(p[0])), SHOW(ready(p[1])), SHOW(write(p[1], b, 70000)), SHOW(ready(p[1]));
    SHOW(read(p[0], b, 4095)), SHOW(write(p[1], b, 1)), SHOW(read(p[0], b, 1)), SHOW(ready(p[1]));
    SHOW(write(p[1], b, 3000)), SHOW(write(p[1], b, 2000)), SHOW(write(p[1], "tail", 5));
    SHOW(ioctl(p[0], FIONREAD, &n)), SHOW(n), SHOW(read(p[0], b, n - 5)), SHOW(lseek(p[0], 0, 0));
    SHOW(close(p[1])), SHOW(ready(p[0])), SHOW(read(p[0], b, 99)), TEXT(b), SHOW(read(p[0], b, 1));
    SHOW(ready(p[0])), SHOW(close(p[0])), SHOW(ready(p[0]));
    pipe(p), close(p[0]), SHOW(ready(p[1])), close(p[1]);

    SHOW(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, p)), SHOW(ready(p[0]));
    SHOW(send(p[0], "ab", 2, 0)), SHOW(write(p[0], "cde", 4)), SHOW(recv(p[1], b, 3, MSG_PEEK));
    SHOW(recv(p[1], b, 3, 0)), SHOW(read(p[1], b, 99)), TEXT(b), SHOW(read(p[1], b, 1));
    SHOW(shutdown(p[0], SHUT_WR)), SHOW(ready(p[1])), SHOW(read(p[1], b, 1));
    SHOW(send(p[0], "x", 1, MSG_NOSIGNAL)), SHOW(write(p[1], "y", 1)), SHOW(close(p[0]));
    SHOW(ready(p[1])), SHOW(read(p[1], b, 1)), SHOW(read(p[1], b, 1)), close(p[1]);
    SHOW(socketpair(AF_UNIX, SOCK_DGRAM, 0, p)), write(p[0], "abc", 3), write(p[0], "", 0);
    write(p[0], "de", 2), SHOW(read(p[1], b, 2)), SHOW(read(p[1], b, 9)), SHOW(read(p[1], b, 9));
    SHOW(recv(p[1], b, 9, MSG_DONTWAIT));

    eventfd_t count;
    int e = eventfd(2, EFD_NONBLOCK), s = eventfd(2, EFD_NONBLOCK | EFD_SEMAPHORE);
    SHOW(eventfd_write(e, 5)), SHOW(read(e, b, 7)), SHOW(eventfd_read(e, &count)), SHOW(count);
    SHOW(eventfd_read(e, &count)), SHOW(ready(e)), SHOW(eventfd_write(e, -1));
    SHOW(eventfd_write(e, -2)), SHOW(ready(e)), SHOW(eventfd_write(e, 1)), SHOW(send(e, b, 8, 0));
    SHOW(eventfd_read(s, &count)), SHOW(count), SHOW(ready(s)), SHOW(eventfd(0, 4));
}
