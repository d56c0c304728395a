/* Masks, handlers and queues, within one thread. */
#include "prelude.h"

static sigjmp_buf back;

static int is_blocked(int number) {
    sigset_t now;
    sigprocmask(SIG_BLOCK, NULL, &now);
    return sigismember(&now, number);
}

static void plain(int number) { printf("handles %d, blocked %d\n", number, is_blocked(number)); }

static void informed(int number, siginfo_t *info, void *context) {
    int value = info->si_code == SI_QUEUE ? info->si_value.sival_int : 0;
    printf("%d %d code %d value %d own %d, USR2 blocked %d\n", number, info->si_signo,
           info->si_code, value, info->si_pid == getpid(), is_blocked(SIGUSR2));
}

static void nests(int number) {
    puts("outer begins");
    raise(SIGUSR2);
    puts("outer ends");
}

static void escapes(int number) { siglongjmp(back, number); }

static void handle(int number, void *handler, int flags) {
    struct sigaction action = {.sa_handler = handler, .sa_flags = flags};
    sigemptyset(&action.sa_mask);
    if (flags & SA_SIGINFO) sigaddset(&action.sa_mask, SIGUSR2);
    sigaction(number, &action, NULL);
}

int main(void) {
    sigset_t set, pending;
    struct sigaction old;
    sigemptyset(&set);
    sigprocmask(SIG_SETMASK, &set, NULL);
    SHOW(sigaddset(&set, 0));
    SHOW(sigaddset(&set, 32));
    SHOW(sigismember(&set, 65));
    SHOW(sigprocmask(9, &set, NULL));
    SHOW(pthread_sigmask(9, &set, NULL));
    SHOW(signal(SIGKILL, plain));
    SHOW(sigaction(SIGSTOP, NULL, &old));
    SHOW(raise(99));
    SHOW(raise(0));
    SHOW(raise(SIGCHLD));
    SHOW(pthread_kill(pthread_self(), -1));

    signal(SIGUSR1, plain);
    SHOW(raise(SIGUSR1));
    SHOW(signal(SIGUSR1, SIG_IGN) == plain);
    SHOW(raise(SIGUSR1));
    handle(SIGUSR1, plain, SA_NODEFER | SA_RESETHAND);
    raise(SIGUSR1);
    SHOW((sigaction(SIGUSR1, NULL, &old), old.sa_handler == SIG_DFL));
    handle(SIGUSR1, nests, 0);
    handle(SIGUSR2, plain, 0);
    raise(SIGUSR1);

    handle(SIGUSR1, informed, SA_SIGINFO);
    handle(SIGRTMIN, informed, SA_SIGINFO);
    raise(SIGUSR1);
    kill(getpid(), SIGUSR1);
    sigfillset(&set);
    sigprocmask(SIG_BLOCK, &set, NULL);
    SHOW(is_blocked(SIGKILL));
    for (int i = 1; i <= 2; i++) {
        sigqueue(getpid(), SIGRTMIN, (union sigval){i});
        kill(getpid(), SIGUSR1);
    }
    SHOW((sigpending(&pending), sigismember(&pending, SIGUSR1) + 2 * sigismember(&pending, SIGUSR2)));
    sigdelset(&set, SIGUSR1);
    SHOW(sigsuspend(&set));
    SHOW(is_blocked(SIGUSR1));
    sigrelse(SIGRTMIN);

    siginfo_t info;
    struct timespec none = {0, 0}, brief = {0, 1000}, bad = {-1, 0};
    raise(SIGTERM);
    SHOW(sigwaitinfo(&set, &info));
    SHOW(info.si_code);
    SHOW(sigtimedwait(&set, NULL, &none));
    SHOW(sigtimedwait(&set, NULL, &brief));
    SHOW(sigtimedwait(&set, NULL, &bad));
    raise(SIGHUP);
    signal(SIGHUP, SIG_IGN);
    SHOW((sigpending(&pending), sigismember(&pending, SIGHUP)));

    sigrelse(SIGUSR1);
    handle(SIGUSR1, escapes, 0);
    for (volatile int saves = 1; saves >= 0; saves--) {
        if (sigsetjmp(back, saves) == 0) raise(SIGUSR1);
        SHOW(is_blocked(SIGUSR1));
    }
}
