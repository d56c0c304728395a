/* Producers and consumers share a bounded buffer, with a mutex and two conditions. */
#include <assert.h>
#include <pthread.h>

#ifndef N
#define N 3
#endif
#define SIZE 3
#define ITEMS 2

static int slot[SIZE], head, count, sum;
static pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t not_full = PTHREAD_COND_INITIALIZER, not_empty = PTHREAD_COND_INITIALIZER;

static void *produce(void *item) {
    for (int i = 0; i < ITEMS; i++) {
        pthread_mutex_lock(&m);
        while (count == SIZE) pthread_cond_wait(&not_full, &m);
        slot[(head + count) % SIZE] = (int)(long)item;
        count++;
        pthread_cond_broadcast(&not_empty);
        pthread_mutex_unlock(&m);
    }
    return 0;
}

static void *consume(void *unused) {
    for (int i = 0; i < ITEMS; i++) {
        pthread_mutex_lock(&m);
        while (count == 0) pthread_cond_wait(&not_empty, &m);
        assert(slot[head] != 0);
        sum += slot[head];
        slot[head] = 0;
        head = (head + 1) % SIZE;
        count--;
        pthread_cond_broadcast(&not_full);
        pthread_mutex_unlock(&m);
    }
    return 0;
}

int main(void) {
    pthread_t threads[2 * N];
    for (long i = 0; i < N; i++) {
        pthread_create(&threads[2 * i], 0, produce, (void *)(i + 1));
        pthread_create(&threads[2 * i + 1], 0, consume, 0);
    }
    for (int i = 0; i < 2 * N; i++) pthread_join(threads[i], 0);
    assert(sum == ITEMS * N * (N + 1) / 2);
}
