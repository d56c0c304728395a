/* Each case mishandles a signal or a cancellation, unless it is MENDED. */
#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static pthread_mutex_t m;
static pthread_cond_t c;
static atomic_int handled, sent;
static sigset_t set, none;
static pthread_t t;
static sem_t s;
static int ready;

static void notes(int number) { handled = 1; }
static void locks(int number) { pthread_mutex_lock(&m); pthread_mutex_unlock(&m); }
static void spoils_errno(int number) { int old = errno; sem_trywait(&s); if (MENDED) errno = old; }
static void unlock(void *lock) { if (MENDED) pthread_mutex_unlock(lock); }
static void block(int number) { sigaddset(&set, number); pthread_sigmask(SIG_BLOCK, &set, NULL); }
static void beside(void *(*work)(void *)) { pthread_create(&t, NULL, work, NULL); }

static void handle(int number, void (*handler)(int)) {
    struct sigaction action = {.sa_handler = handler};
    sigaction(number, &action, NULL);
}

static void *nothing(void *p) { return p; }
static void *takes(void *p) { while (sem_wait(&s)) assert(MENDED && errno == EINTR); return p; }
static void *accepts(void *p) { int number; sigwait(&set, &number); return p; }
static void *looks(void *p) { while (!sent) {} if (MENDED) usleep(1); assert(handled); return p; }
static void *allocates(void *p) { free(malloc(8)); return p; }
static void grows(int number) { if (!MENDED) allocates(NULL); }

static void *keeps_errno(void *p) {
    errno = 0;
    assert(errno == 0);
    return p;
}

static void *waits(void *p) {
    pthread_mutex_lock(&m);
    pthread_cleanup_push(unlock, &m);
    while (!ready) pthread_cond_wait(&c, &m);
    pthread_cleanup_pop(0);
    pthread_mutex_unlock(&m);
    return p;
}

static void *holds(void *p) {
    pthread_setcanceltype(MENDED ? PTHREAD_CANCEL_DEFERRED : PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
    locks(0);
    return p;
}

static void *reports(void *p) {
    pthread_mutex_lock(&m);
    if (!MENDED) puts("inside");
    pthread_mutex_unlock(&m);
    puts("outside");
    return p;
}

static void signal_and_join(void *(*work)(void *), void (*handler)(int)) {
    sem_init(&s, 0, 0);
    handle(SIGUSR1, handler);
    beside(work);
    pthread_kill(t, SIGUSR1);
    if (work == takes) sem_post(&s);
    sent = 1;
    pthread_join(t, NULL);
}

static void cancel_and_lock(void *(*work)(void *)) {
    beside(work);
    pthread_cancel(t);
    pthread_join(t, NULL);
    locks(0);
}

void wait_is_interrupted(void) { signal_and_join(takes, notes); }
void arrives_late(void) { signal_and_join(looks, notes); }
void errno_is_spoilt(void) { signal_and_join(keeps_errno, spoils_errno); }
void heap_is_reentered(void) { signal_and_join(allocates, grows); }
void cancelled_in_wait(void) { cancel_and_lock(waits); }
void cancelled_in_output(void) { cancel_and_lock(reports); }
void cancelled_anywhere(void) { cancel_and_lock(holds); }
void killed(void) { if (MENDED) signal(SIGTERM, SIG_IGN); raise(SIGTERM); }

void cancelled_after_join(void) {
    beside(nothing);
    if (!MENDED) pthread_join(t, NULL);
    pthread_cancel(t);
}

void one_thread_does_not_block(void) {
    if (!MENDED) beside(nothing);
    block(SIGTERM);
    beside(accepts);
    kill(getpid(), SIGTERM);
    pthread_join(t, NULL);
}

void comes_before_pause(void) {
    handle(SIGALRM, notes);
    if (MENDED) block(SIGALRM);
    alarm(1);
    while (!handled) MENDED ? sigsuspend(&none) : pause();
}

void handler_from_outside(void) {
    handle(SIGINT, locks);
    if (MENDED) block(SIGINT);
    locks(0);
}

void nobody_sends(void) {
    block(MENDED ? SIGINT : SIGHUP);
    accepts(NULL);
}

void signal_during_handler(void) {
    handle(SIGUSR1, notes);
    beside(waits);
    pthread_kill(t, SIGUSR1);
    pthread_mutex_lock(&m);
    ready = 1;
    if (MENDED) pthread_cond_signal(&c);
    pthread_mutex_unlock(&m);
    pthread_join(t, NULL);
}

void watchdog(void) { alarm(MENDED ? 3 : 1); sleep(2); }

int main(void) { CASE(); }
