// The threads of C11.
#include <assert.h>
#include <stdatomic.h>
#include <threads.h>

mtx_t lock;
cnd_t changed;
tss_t slot;
once_flag once = ONCE_FLAG_INIT;
int set_ups, arrived;
atomic_int dropped;
thread_local int own = 10;

void drop(void *value) { dropped++; }
void set_up(void) { set_ups++; tss_create(&slot, drop); }

int work(void *argument) {
    call_once(&once, set_up);
    assert(tss_set(slot, &own) == thrd_success && tss_get(slot) == &own);
    own += (long)argument;
    mtx_lock(&lock);
    arrived++;
    cnd_signal(&changed);
    mtx_unlock(&lock);
    thrd_yield();
    if (argument) thrd_exit(-own);
    return own;
}

int main(void) {
    thrd_t a, b;
    int from_a, from_b;
    mtx_init(&lock, mtx_timed | mtx_recursive);
    cnd_init(&changed);
    assert(thrd_create(&a, work, 0) == thrd_success && thrd_create(&b, work, (void *)1) == 0);
    assert(!thrd_equal(a, b) && thrd_equal(thrd_current(), thrd_current()));
    mtx_lock(&lock);
    while (arrived < 2) cnd_wait(&changed, &lock);
    assert(mtx_trylock(&lock) == thrd_success && mtx_unlock(&lock) == thrd_success);
    assert(cnd_timedwait(&changed, &lock, &(struct timespec){1}) == thrd_timedout);
    mtx_unlock(&lock);
    thrd_join(a, &from_a);
    thrd_join(b, &from_b);
    assert(from_a == 10 && from_b == -11 && own == 10 && set_ups == 1 && dropped == 2);
    mtx_destroy(&lock);
    cnd_destroy(&changed);
}
