// Divide and conquer, to any depth: each call starts a thread, recurses, and joins it.
#include <assert.h>
#include <pthread.h>
#include <stdbool.h>

bool __VERIFIER_nondet_bool(void);

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int inside;

static void *divide(void *unused) {
    if (__VERIFIER_nondet_bool()) {
        pthread_t half;
        pthread_create(&half, NULL, divide, NULL);
        divide(NULL);
        pthread_join(half, NULL);
    }
    pthread_mutex_lock(&lock);
    inside++;
    assert(inside == 1);
    inside--;
    pthread_mutex_unlock(&lock);
    return unused;
}

int main(void) {
    divide(NULL);
}
