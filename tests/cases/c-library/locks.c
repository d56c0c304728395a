/* What the calls on locks, attributes and threads return. */
#include "prelude.h"
#include <fcntl.h>
#include <threads.h>

static struct timespec bad = {1, -1}, past = {1, 0};
static pthread_mutex_t m;

static void *stranger(void *unused) {
    SHOW(pthread_mutex_unlock(&m));
    SHOW(pthread_mutex_trylock(&m));
    SHOW(pthread_mutex_timedlock(&m, &bad));
    SHOW(pthread_mutex_timedlock(&m, &past));
    SHOW(pthread_mutex_clocklock(&m, CLOCK_PROCESS_CPUTIME_ID, &past));
    SHOW(pthread_join(pthread_self(), NULL));
    return unused;
}

static void mutexes(int type) {
    pthread_mutexattr_t a;
    pthread_t t;
    int value;
    pthread_mutexattr_init(&a);
    SHOW(pthread_mutexattr_settype(&a, 7));
    SHOW(pthread_mutexattr_settype(&a, type));
    SHOW(pthread_mutexattr_setpshared(&a, 2));
    SHOW(pthread_mutexattr_setprotocol(&a, 3));
    SHOW(pthread_mutexattr_setprioceiling(&a, 100));
    SHOW((pthread_mutexattr_getprioceiling(&a, &value), value));
    SHOW((pthread_mutexattr_getrobust(&a, &value), value));
    pthread_mutex_init(&m, &a);
    SHOW(pthread_mutex_getprioceiling(&m, &value));
    SHOW(pthread_mutex_timedlock(&m, &bad));
    SHOW(pthread_mutex_lock(&m));
    SHOW(pthread_mutex_trylock(&m));
    pthread_create(&t, NULL, stranger, NULL);
    pthread_join(t, NULL);
    for (int i = 0; i < 4; i++) SHOW(pthread_mutex_unlock(&m));
    pthread_cond_t c = PTHREAD_COND_INITIALIZER;
    SHOW(pthread_cond_wait(&c, &m));
    pthread_mutex_lock(&m);
    SHOW(pthread_cond_timedwait(&c, &m, &bad));
    SHOW(pthread_cond_timedwait(&c, &m, &past));
    SHOW(pthread_cond_clockwait(&c, &m, 99, &past));
    pthread_mutex_unlock(&m);
    SHOW(pthread_mutex_destroy(&m));
}

static void read_write_locks(void) {
    pthread_rwlock_t l = PTHREAD_RWLOCK_INITIALIZER;
    SHOW(pthread_rwlock_timedrdlock(&l, &bad));
    SHOW(pthread_rwlock_timedwrlock(&l, &bad));
    SHOW(pthread_rwlock_timedwrlock(&l, &past));
    SHOW(pthread_rwlock_rdlock(&l));
    SHOW(pthread_rwlock_wrlock(&l));
    SHOW(pthread_rwlock_tryrdlock(&l));
    SHOW(pthread_rwlock_unlock(&l));
    SHOW(pthread_rwlock_rdlock(&l));
    SHOW(pthread_rwlock_trywrlock(&l));
    SHOW(pthread_rwlock_timedwrlock(&l, &past));
    SHOW(pthread_rwlock_unlock(&l));
    pthread_rwlockattr_t a;
    pthread_rwlockattr_init(&a);
    SHOW(pthread_rwlockattr_setkind_np(&a, 3));
}

static void semaphores(void) {
    sem_t s;
    SHOW(sem_init(&s, 0, 1u << 31));
    SHOW(sem_init(&s, 0, INT_MAX));
    SHOW(sem_post(&s));
    SHOW(sem_timedwait(&s, &bad));
    SHOW(sem_close(&s));
    sem_init(&s, 0, 0);
    SHOW(sem_trywait(&s));
    SHOW(sem_timedwait(&s, &past));
    SHOW(sem_clockwait(&s, 99, &past));
    SHOW(sem_open("/", O_CREAT, 0600, 0));
    pthread_barrier_t b;
    SHOW(pthread_barrier_init(&b, NULL, 0));
    SHOW(pthread_barrier_init(&b, NULL, 1));
    SHOW(pthread_barrier_wait(&b));
    pthread_spinlock_t spin;
    pthread_spin_init(&spin, 0);
    SHOW(pthread_spin_trylock(&spin));
    SHOW(pthread_spin_trylock(&spin));
}

static void *measure(void *given) {
    pthread_attr_t own;
    void *bottom;
    size_t size;
    pthread_getattr_np(pthread_self(), &own);
    pthread_attr_getstack(&own, &bottom, &size);
    SHOW(bottom == given);
    SHOW(size);
    char name[16];
    pthread_getname_np(pthread_self(), name, sizeof name);
    puts(name);
    return NULL;
}

static void attributes(void) {
    pthread_attr_t a;
    pthread_condattr_t c;
    struct sched_param priority = {5};
    int value;
    char name[16];
    pthread_attr_init(&a);
    SHOW(pthread_attr_setscope(&a, PTHREAD_SCOPE_PROCESS));
    SHOW(pthread_attr_setscope(&a, 2));
    SHOW(pthread_attr_setdetachstate(&a, 2));
    SHOW(pthread_attr_setstacksize(&a, 100));
    SHOW(pthread_attr_setschedparam(&a, &priority));
    SHOW(pthread_attr_setschedpolicy(&a, 9));
    SHOW(pthread_attr_setschedpolicy(&a, SCHED_RR));
    SHOW(pthread_attr_setschedparam(&a, &priority));
    SHOW((value = pthread_setschedparam(pthread_self(), SCHED_OTHER, &priority), errno = 0, value));
    SHOW((pthread_getschedparam(pthread_self(), &value, &priority), value + priority.sched_priority));
    pthread_condattr_init(&c);
    SHOW(pthread_condattr_setclock(&c, CLOCK_THREAD_CPUTIME_ID));
    SHOW(pthread_setname_np(pthread_self(), "a-very-long-thread-name"));
    SHOW(pthread_setname_np(pthread_self(), "fifteen-letters"));
    SHOW(pthread_getname_np(pthread_self(), name, 8));
    SHOW(pthread_setconcurrency(-1));
    SHOW((pthread_setconcurrency(3), pthread_getconcurrency()));
    SHOW(pthread_setcancelstate(2, NULL));
    SHOW(pthread_key_delete(77));
    SHOW(pthread_setspecific(77, &value));
    pthread_key_t key;
    for (value = 0; pthread_key_create(&key, NULL) == 0; value++) {}
    SHOW(value);
    void *stack = aligned_alloc(4096, 1 << 16);
    pthread_t t;
    SHOW(pthread_attr_setstack(&a, stack, 100));
    SHOW(pthread_attr_setstack(&a, stack, 1 << 16));
    pthread_create(&t, &a, measure, stack);
    pthread_join(t, NULL);
    free(stack);
}

int main(void) {
    mutexes(PTHREAD_MUTEX_ERRORCHECK);
    mutexes(PTHREAD_MUTEX_RECURSIVE);
    read_write_locks();
    semaphores();
    attributes();
    mtx_t standard;
    mtx_init(&standard, mtx_timed);
    SHOW(mtx_lock(&standard));
    SHOW(mtx_trylock(&standard));
    SHOW(mtx_timedlock(&standard, &past));
    SHOW(thrd_sleep(&bad, NULL));
}
