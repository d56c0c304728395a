/* Where a cancelled thread ends, and what it runs on its way. */
#include "prelude.h"

static pthread_mutex_t m = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static pthread_cond_t c = PTHREAD_COND_INITIALIZER;
static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_key_t key;
static sem_t never, cancelled;
static pthread_t first;

static void say(void *words) { puts(words); }
static void unlock(void *lock) { SHOW(pthread_mutex_unlock(lock)); }
static void slow_start(void) { puts("starts"); sleep(100); }
static void quick_start(void) { puts("starts again"); }

static void nested(void) {
    pthread_cleanup_push(say, "inner");
    sem_wait(&never);
    pthread_cleanup_pop(0);
}

static void *cleans_up(void *unused) {
    pthread_setspecific(key, "destructor");
    pthread_cleanup_push(say, "outer");
    nested();
    pthread_cleanup_pop(0);
    return NULL;
}

static void *on_condition(void *unused) {
    pthread_mutex_lock(&m);
    pthread_cleanup_push(unlock, &m);
    for (;;) pthread_cond_wait(&c, &m);
    pthread_cleanup_pop(0);
}

static void *defers(void *unused) {
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    sem_wait(&cancelled);
    pthread_testcancel();
    puts("goes on");
    pthread_setspecific(key, "destructor, with no handler");
    pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL);
    pthread_testcancel();
    return NULL;
}

static void *spins(void *unused) {
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
    for (;;) {}
}

static void *in_once(void *unused) { pthread_once(&once, slow_start); return NULL; }
static void *joins(void *unused) { pthread_join(first, NULL); return NULL; }
static void *ends(void *unused) { return NULL; }

int main(void) {
    void *(*threads[])(void *) = {cleans_up, on_condition, spins, in_once, joins, ends, defers};
    first = pthread_self();
    sem_init(&never, 0, 0);
    sem_init(&cancelled, 0, 0);
    pthread_key_create(&key, say);
    for (int i = 0; i < 7; i++) {
        pthread_t t;
        void *result;
        pthread_create(&t, NULL, threads[i], NULL);
        let_others_wait();
        pthread_cancel(t);
        if (threads[i] == defers) sem_post(&cancelled);
        pthread_join(t, &result);
        SHOW(result == PTHREAD_CANCELED);
    }
    pthread_once(&once, quick_start);
}
