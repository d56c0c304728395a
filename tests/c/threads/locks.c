// What each kind of lock answers, to its holder and to another thread.
#define _GNU_SOURCE
#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <time.h>

pthread_mutex_t plain;
pthread_mutex_t recursive = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
pthread_mutex_t checked = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
pthread_rwlock_t shared = PTHREAD_RWLOCK_INITIALIZER, exclusive;
pthread_spinlock_t spin;
pthread_cond_t never;
const struct timespec past = {1, 0}, invalid = {1, 1000000000};

void *outsider(void *unused) {
    assert(pthread_mutex_trylock(&plain) == EBUSY);
    assert(pthread_mutex_timedlock(&plain, &past) == ETIMEDOUT);
    assert(pthread_mutex_timedlock(&plain, &invalid) == EINVAL);
    assert(pthread_mutex_trylock(&recursive) == EBUSY);
    assert(pthread_mutex_unlock(&recursive) == EPERM);
    assert(pthread_mutex_unlock(&checked) == EPERM);
    assert(pthread_cond_wait(&never, &checked) == EPERM);
    assert(pthread_rwlock_trywrlock(&shared) == EBUSY);
    assert(pthread_rwlock_timedwrlock(&shared, &past) == ETIMEDOUT);
    assert(pthread_rwlock_tryrdlock(&shared) == 0 && pthread_rwlock_unlock(&shared) == 0);
    assert(pthread_rwlock_tryrdlock(&exclusive) == EBUSY);
    assert(pthread_rwlock_timedrdlock(&exclusive, &past) == ETIMEDOUT);
    assert(pthread_spin_trylock(&spin) == EBUSY);
    return NULL;
}

int main(void) {
    pthread_spin_init(&spin, PTHREAD_PROCESS_PRIVATE);
    pthread_spin_lock(&spin);
    assert(pthread_mutex_trylock(&plain) == 0 && pthread_mutex_trylock(&plain) == EBUSY);
    assert(pthread_mutex_lock(&recursive) == 0 && pthread_mutex_trylock(&recursive) == 0);
    assert(pthread_mutex_unlock(&recursive) == 0);
    assert(pthread_mutex_lock(&checked) == 0 && pthread_mutex_lock(&checked) == EDEADLK);
    assert(pthread_rwlock_rdlock(&shared) == 0 && pthread_rwlock_rdlock(&shared) == 0);
    assert(pthread_rwlock_wrlock(&exclusive) == 0 && pthread_rwlock_rdlock(&exclusive) == EDEADLK);

    pthread_t other;
    pthread_create(&other, NULL, outsider, NULL);
    pthread_join(other, NULL);

    assert(pthread_cond_timedwait(&never, &plain, &past) == ETIMEDOUT);
    assert(pthread_cond_timedwait(&never, &plain, &invalid) == EINVAL);
    assert(pthread_mutex_unlock(&plain) == 0 && pthread_mutex_destroy(&plain) == 0);
    assert(pthread_mutex_unlock(&recursive) == 0 && pthread_mutex_unlock(&recursive) == EPERM);
    pthread_rwlock_unlock(&shared);
    assert(pthread_rwlock_trywrlock(&shared) == EBUSY);
    pthread_rwlock_unlock(&shared);
    assert(pthread_rwlock_trywrlock(&shared) == 0);
    assert(pthread_spin_unlock(&spin) == 0 && pthread_spin_trylock(&spin) == 0);
}
