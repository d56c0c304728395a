// One use of the system for each macro. The table says which are faults.
#define _GNU_SOURCE
#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

static int ends[2], plain;
static atomic_int word;
static char bytes[70000];
static pthread_t other;
static void handle(int signal) {}
static long futex(int operation, int value) { return syscall(SYS_futex, &word, operation, value, 0, 0, 0); }

// What the other thread does, and what main does.
#define CASE(there, ...)                                                                           \
    static void *work(void *unused) { there; return 0; }                                           \
    int main(void) {                                                                               \
        pipe(ends), pthread_create(&other, 0, work, 0);                                            \
        __VA_ARGS__;                                                                               \
        pthread_join(other, 0);                                                                    \
    }

#if defined PIPE_ORDERS
CASE(plain = 1; write(ends[1], "", 1), char byte; read(ends[0], &byte, 1); assert(plain))
#elif defined CLOSE_DOES_NOT_WAKE
CASE(read(ends[0], bytes, 1), close(ends[0]))
#elif defined END_OF_PIPE_WAKES
CASE(assert(read(ends[0], bytes, 1) == 0), close(ends[1]))
#elif defined LONG_WRITE
CASE(assert(write(ends[1], bytes, sizeof bytes) == sizeof bytes),
     static char into[70000]; long got = 0; while (got < sizeof into) got += read(ends[0], into, sizeof into))
#elif defined FULL_PIPE
CASE(write(ends[1], bytes, 65537), )
#elif defined BROKEN_PIPE
CASE(write(ends[1], "", 1), close(ends[0]))
#elif defined REUSED_DESCRIPTOR
CASE(int fd = creat("log", 0600); assert(write(fd, "", 1) == 1), close(ends[0]); close(ends[0]))
#elif defined UNFLUSHED
CASE(FILE *out = fdopen(ends[1], "w"); fputs("line\n", out); FLUSH, fgets(bytes, 9, fdopen(ends[0], "r")))
#elif defined EDGE_LEFT_BEHIND
CASE(write(ends[1], "ab", 2),
     int epoll = epoll_create1(0); struct epoll_event event = {EPOLLIN | EDGE};
     epoll_ctl(epoll, EPOLL_CTL_ADD, ends[0], &event);
     for (int i = 0; i < 2; i++) epoll_wait(epoll, &event, 1, -1), read(ends[0], bytes, 1))
#elif defined STOLEN_AFTER_POLL
static void *take(void *unused) {
    char byte;
    if (poll(&(struct pollfd){ends[0], POLLIN}, 1, 0)) read(ends[0], &byte, 1);
    return 0;
}
CASE(take(0), write(ends[1], "", 1); take(0))
#elif defined POLL_TIMES_OUT
CASE(write(ends[1], "", 1), assert(poll(&(struct pollfd){ends[0], POLLIN}, 1, 1000) == 1))
#elif defined WAKE_BEFORE_STORE
CASE(while (!word) futex(FUTEX_WAIT, 0), futex(FUTEX_WAKE, 1); word = 1)
#elif defined WAKE_COUNTS
CASE(plain = futex(FUTEX_WAIT, 0) == 0, word = 1; long woken = futex(FUTEX_WAKE, 9);
     pthread_join(other, 0); assert(woken == plain); return 0)
#elif defined INTERRUPTED_READ
CASE(char byte; assert(read(ends[0], &byte, 1) == 1),
     sigaction(SIGUSR1, &(struct sigaction){.sa_handler = handle, .sa_flags = FLAGS}, 0);
     pthread_kill(other, SIGUSR1); write(ends[1], "", 1))
#elif defined INTERRUPTED_FUTEX
CASE(while (!word) assert(futex(FUTEX_WAIT, 0) == 0 || errno == EAGAIN),
     sigaction(SIGUSR1, &(struct sigaction){.sa_handler = handle, .sa_flags = FLAGS}, 0);
     pthread_kill(other, SIGUSR1); word = 1; futex(FUTEX_WAKE, 1))
#elif defined CANCELLED_READ
CASE(read(ends[0], bytes, 1), pthread_cancel(other); pthread_join(other, 0); close(ends[0]);
     signal(SIGPIPE, SIG_IGN); assert(write(ends[1], "", 1) < 0 && errno == EPIPE); return 0)
#elif defined CANCELLED_FGETS
CASE(fgets(bytes, 9, fdopen(ends[0], "r")), pthread_cancel(other))
#elif defined STREAM_AND_MUTEX
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
CASE(pthread_mutex_lock(&mutex); puts(""); pthread_mutex_unlock(&mutex),
     flockfile(stdout); pthread_mutex_lock(&mutex); pthread_mutex_unlock(&mutex); funlockfile(stdout))
#elif defined CLOSED_STREAM
static FILE *_Atomic log;
CASE(if (log) fputs("", log), log = tmpfile(); fclose(log))
#elif defined PAGE
CASE(, char *pages = mmap(0, 8192, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
     munmap(pages, 4096); mprotect(pages + 4096, 1, PROT_READ); PAGE)
#elif defined PREFIX
#define INCREMENT asm(PREFIX "; incl %0" : "+m"(plain))
CASE(INCREMENT, INCREMENT; pthread_join(other, 0); assert(plain == 2); return 0)
#elif defined BETWEEN
// Each stores to its own flag and then loads the other's.
static int flags[2], seen[2];
#define ENTER(i) asm("movl $1, %1;" BETWEEN "; movl %2, %0" : "=r"(seen[i]), "=m"(flags[i]) : "m"(flags[1 - i]))
CASE(ENTER(1), ENTER(0); pthread_join(other, 0); assert(seen[0] || seen[1]); return 0)
#elif defined VOLATILE_FLAG
static volatile int is_ready;
CASE(plain = 1; is_ready = 1, while (!is_ready); assert(plain))
#elif defined HALF_MODELLED
CASE(, HALF_MODELLED)
#endif
