// Mutual recursion with results. Each round flips twice, unless SLIP is 1.
#include <assert.h>
#include <pthread.h>
#include <stdbool.h>

bool __VERIFIER_nondet_bool(void);

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int flips;

static int odd(void);

static int even(void) {
    if (!__VERIFIER_nondet_bool()) return 0;
    flips ^= 1;
    return !odd();
}

static int odd(void) {
    flips ^= 1;
    return SLIP && __VERIFIER_nondet_bool() ? 0 : !even();
}

static void *work(void *unused) {
    pthread_mutex_lock(&lock);
    assert(even() == 0 && flips == 0);
    pthread_mutex_unlock(&lock);
    return unused;
}

int main(void) {
    while (__VERIFIER_nondet_bool()) {
        pthread_t thread;
        pthread_create(&thread, NULL, work, NULL);
        pthread_detach(thread);
    }
    pthread_exit(NULL);
}
