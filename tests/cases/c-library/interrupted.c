/* What a signal does to each kind of wait, and timers. */
#include "prelude.h"

static sem_t gate;
static pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t c = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t meeting;
static volatile sig_atomic_t handled;

static void count(int number) { handled++; }

static void handle(int number, int flags) {
    struct sigaction action = {.sa_handler = count, .sa_flags = flags};
    sigaction(number, &action, NULL);
}

static void *on_semaphore(void *unused) { SHOW(sem_wait(&gate)); return NULL; }
static void *on_barrier(void *unused) { pthread_barrier_wait(&meeting); SHOW(handled); return NULL; }
static void *paused(void *unused) { SHOW(pause()); return NULL; }

static void *asleep(void *unused) {
    struct timespec length = {100, 0}, left;
    SHOW(nanosleep(&length, &left));
    SHOW(left.tv_sec > 50 && left.tv_sec <= 100);
    return NULL;
}

static void *on_condition(void *unused) {
    pthread_mutex_lock(&m);
    SHOW(pthread_cond_wait(&c, &m));
    pthread_mutex_unlock(&m);
    return NULL;
}

static void post(void) { puts("posts"); sem_post(&gate); }
static void notify(void) { puts("signals"); pthread_cond_signal(&c); }
static void arrive(void) { puts("arrives"); pthread_barrier_wait(&meeting); }

static void interrupt(void *(*waiter)(void *), int flags, void (*release)(void)) {
    pthread_t t;
    handle(SIGUSR1, flags);
    pthread_create(&t, NULL, waiter, NULL);
    let_others_wait();
    pthread_kill(t, SIGUSR1);
    if (release) let_others_wait(), release();
    pthread_join(t, NULL);
}

int main(void) {
    sem_init(&gate, 0, 0);
    pthread_barrier_init(&meeting, NULL, 2);
    interrupt(on_semaphore, 0, NULL);
    interrupt(on_semaphore, SA_RESTART, post);
    interrupt(asleep, SA_RESTART, NULL);
    interrupt(paused, SA_RESTART, NULL);
    interrupt(on_condition, 0, notify);
    interrupt(on_barrier, 0, arrive);

    handle(SIGALRM, 0);
    SHOW(alarm(100));
    SHOW(alarm(0));
    struct itimerval soon = {.it_value = {0, 150000}};
    setitimer(ITIMER_REAL, &soon, NULL);
    SHOW(sleep(100) > 50);

    sigset_t set;
    siginfo_t info;
    timer_t timer;
    sigemptyset(&set);
    sigaddset(&set, SIGRTMIN);
    sigprocmask(SIG_BLOCK, &set, NULL);
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGRTMIN, .sigev_value = {42}};
    struct itimerspec often = {{0, 1000000}, {0, 1000000}};
    timer_create(CLOCK_MONOTONIC, &event, &timer);
    timer_settime(timer, 0, &often, NULL);
    for (int i = 0; i < 3; i++) SHOW(sigwaitinfo(&set, &info) + info.si_value.sival_int + info.si_code);
    SHOW(timer_delete(timer));
}
