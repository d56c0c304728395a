// Any number of threads wait for their turn, and then recurse. TEST is while or if.
#include <assert.h>
#include <pthread.h>
#include <stdbool.h>

bool __VERIFIER_nondet_bool(void);

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t is_free = PTHREAD_COND_INITIALIZER;
static bool busy, level;

static void dive(void) {
    level = !level;
    if (__VERIFIER_nondet_bool()) dive();
    level = !level;
}

static void *work(void *unused) {
    pthread_mutex_lock(&lock);
    TEST (busy) pthread_cond_wait(&is_free, &lock);
    busy = true;
    pthread_mutex_unlock(&lock);
    dive();
    assert(!level);
    pthread_mutex_lock(&lock);
    busy = false;
    pthread_cond_signal(&is_free);
    pthread_mutex_unlock(&lock);
    return unused;
}

int main(void) {
    pthread_t thread;
    while (__VERIFIER_nondet_bool()) pthread_create(&thread, NULL, work, NULL);
    pthread_exit(NULL);
}
