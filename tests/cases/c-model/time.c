/* Each case is wrong about time, unless it is MENDED. */
#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

static pthread_mutex_t m;
static atomic_int stage;
static pthread_t t;

static long milliseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static void *naps(void *length) { usleep(1000 * (long)length); stage = (long)length; return NULL; }
static void *polls(void *p) { while (!stage) usleep(10); return p; }
static void *ticks(void *p) { for (;;) sleep(2), stage = !stage; }
static void beside(void *(*work)(void *), long argument) { pthread_create(&t, NULL, work, (void *)argument); }

void sleeps_add_up(void) {
    long start = milliseconds();
    for (stage = 0; stage < 3; stage++) sleep(1);
    assert(MENDED ? milliseconds() - start >= 3000 : milliseconds() - start < 3000);
}

void polling_is_finite(void) {
    long start = milliseconds();
    beside(polls, 0);
    stage = 1;
    pthread_join(t, NULL);
    assert(MENDED ? milliseconds() >= start : milliseconds() < start);
}

void seeded_and_endless(void) {
    srand(time(NULL));
    beside(ticks, 0);
    assert(stage <= MENDED);
}

void earliest_first(void) {
    beside(naps, 20);
    beside(naps, 10);
    usleep(MENDED ? 15000 : 25000);
    assert(stage == 10);
}

void spinning_lets_time_pass(void) {
    long start = milliseconds();
    beside(naps, 500);
    while (!stage) {}
    assert(milliseconds() - start == (MENDED ? 500 : 0));
}

void polling_the_clock(void) {
    beside(naps, 20);
    for (long end = milliseconds() + (MENDED ? 30 : 10); milliseconds() < end;) {}
    assert(stage == 20);
}

void rounds_are_finite(void) {
    beside(ticks, 0);
    for (sleep(1);; sleep(MENDED ? 4 : 3)) assert(!stage);
}

void wrong_clock(void) {
    pthread_cond_t c;
    pthread_condattr_t kind;
    struct timespec until;
    pthread_condattr_init(&kind);
    if (MENDED) pthread_condattr_setclock(&kind, CLOCK_MONOTONIC);
    pthread_cond_init(&c, &kind);
    long start = milliseconds();
    clock_gettime(CLOCK_MONOTONIC, &until);
    until.tv_sec++;
    pthread_mutex_lock(&m);
    assert(pthread_cond_timedwait(&c, &m, &until) == ETIMEDOUT && milliseconds() - start >= 1000);
}

void held_up(void) {
    long start = milliseconds();
    assert(milliseconds() - start < 60000 || MENDED);
}

int main(void) { CASE(); }
