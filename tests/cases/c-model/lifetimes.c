/* Each case misuses a lock, unless it is MENDED. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>

struct box { int users; pthread_mutex_t lock; pthread_cond_t changed; };
static pthread_mutex_t m[2];
static pthread_cond_t c;
static pthread_rwlock_t rw;
static pthread_barrier_t b;
static pthread_spinlock_t spin;
static pthread_t t;
static sem_t s;
static int stage;

static void use(pthread_mutex_t *lock) { pthread_mutex_lock(lock); pthread_mutex_unlock(lock); }
static void *some_bytes(size_t size) { return malloc(size); }
static void *nothing(void *p) { return p; }
static void *uses_lock(void *p) { use(p); return p; }
static void *meets(void *p) { pthread_barrier_wait(&b); return p; }
static void *posts(void *p) { sem_post(&s); return p; }

static void *waits(void *lock) {
    pthread_mutex_lock(lock);
    while (!stage) pthread_cond_wait(&c, lock);
    pthread_mutex_unlock(lock);
    return lock;
}

static void *writes(void *p) { pthread_rwlock_wrlock(&rw); pthread_rwlock_unlock(&rw); return p; }

static void release_waiters(void) {
    pthread_mutex_lock(&m[0]);
    stage = 1;
    pthread_cond_broadcast(&c);
    pthread_mutex_unlock(&m[0]);
}

void unwritten_local(void) {
    struct box box;
    if (MENDED) box = (struct box){.users = 1, .lock = PTHREAD_MUTEX_INITIALIZER};
    use(&box.lock);
}

void initialised_local(void) {
    struct box box = {1, PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP, PTHREAD_COND_INITIALIZER};
    if (!MENDED) pthread_cond_destroy(&box.changed);
    use(&box.lock);
    pthread_cond_signal(&box.changed);
}

void block_of_no_type(void) {
    char *bytes = some_bytes(sizeof(struct box));
    for (size_t i = 0; i < (MENDED ? sizeof(struct box) : sizeof(int)); i++) bytes[i] = 0;
    use(&((struct box *)bytes)->lock);
}

void grown_block(void) {
    struct box *boxes = realloc(calloc(1, sizeof *boxes), 2 * sizeof *boxes);
    use(&boxes[!MENDED].lock);
}

void old_bytes(void) {
    memset(m, 1, sizeof m);
    if (MENDED) pthread_mutex_init(m, NULL);
    use(m);
}

void used_again(void) {
    pthread_mutex_destroy(m);
    if (MENDED) memset(m, 0, sizeof m);
    use(m);
}

void initialised_while_held(void) {
    pthread_rwlock_rdlock(&rw);
    if (MENDED) pthread_rwlock_unlock(&rw);
    pthread_rwlock_init(&rw, NULL);
}

void spin_lock_held(void) {
    pthread_spin_init(&spin, 0);
    pthread_spin_lock(&spin);
    if (MENDED) pthread_spin_unlock(&spin);
    pthread_spin_destroy(&spin);
}

void barrier_in_use(void) {
    pthread_barrier_init(&b, NULL, 2);
    pthread_create(&t, NULL, meets, NULL);
    if (MENDED) pthread_barrier_wait(&b);
    pthread_barrier_destroy(&b);
}

void semaphore_in_use(void) {
    sem_init(&s, 0, 0);
    pthread_create(&t, NULL, posts, NULL);
    if (MENDED) sem_wait(&s);
    sem_destroy(&s);
}

void semaphore_never_made(void) {
    if (MENDED) sem_init(&s, 0, 0);
    sem_post(&s);
}

void semaphore_closed(void) {
    sem_t *named = sem_open("/gate", O_CREAT, 0600, 1);
    if (MENDED) sem_open("/gate", 0);
    sem_close(named);
    sem_wait(named);
}

void condition_in_use(void) {
    pthread_create(&t, NULL, waits, m);
    if (MENDED) release_waiters();
    pthread_cond_init(&c, NULL);
}

void two_mutexes(void) {
    pthread_create(&t, NULL, waits, m);
    if (MENDED) release_waiters(), pthread_join(t, NULL), stage = 0;
    pthread_create(&t, NULL, waits, m + 1);
}

void detached_after_join(void) {
    pthread_create(&t, NULL, nothing, NULL);
    if (MENDED) pthread_detach(t); else pthread_join(t, NULL);
    pthread_detach(t);
}

void lock_is_copied(void) {
    pthread_create(&t, NULL, uses_lock, m);
    if (MENDED) pthread_join(t, NULL);
    m[1] = m[0];
}

void reads_twice(void) {
    pthread_rwlockattr_t kind;
    pthread_rwlockattr_init(&kind);
    if (!MENDED) pthread_rwlockattr_setkind_np(&kind, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    pthread_rwlock_init(&rw, &kind);
    pthread_create(&t, NULL, writes, NULL);
    for (int i = 0; i < 2; i++) pthread_rwlock_rdlock(&rw);
    for (int i = 0; i < 2; i++) pthread_rwlock_unlock(&rw);
}

void stack_in_use(void) {
    pthread_attr_t given;
    void *stack = malloc(1 << 16);
    pthread_attr_init(&given);
    pthread_attr_setstack(&given, stack, 1 << 16);
    pthread_create(&t, &given, nothing, NULL);
    if (MENDED) pthread_join(t, NULL);
    free(stack);
}

int main(void) { CASE(); }
