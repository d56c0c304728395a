// Producers and consumers share a small ring. Each FAULT breaks its shutdown:
// 1 closes the ring without its lock, 2 frees the table while a consumer may still read it,
// and 3 lets a consumer that drains the last item go on without testing again.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#ifndef SIZE
#define SIZE 3000
#endif
#define SLOTS 16
#define PRODUCERS 2
#define CONSUMERS 3

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t has_room = PTHREAD_COND_INITIALIZER, has_items = PTHREAD_COND_INITIALIZER;
static pthread_cond_t is_drained = PTHREAD_COND_INITIALIZER;
static int ring[SLOTS], head, count, taken, *table;
static atomic_int is_closed;
static atomic_long checksum;

static void *producer(void *unused) {
    for (int item = 0; item < SIZE; item++) {
        pthread_mutex_lock(&lock);
        while (count == SLOTS) pthread_cond_wait(&has_room, &lock);
        ring[(head + count++) % SLOTS] = item;
        pthread_cond_signal(&has_items);
        pthread_mutex_unlock(&lock);
    }
    return unused;
}

static void *consumer(void *unused) {
    for (;;) {
        pthread_mutex_lock(&lock);
        if (FAULT == 3 && taken == PRODUCERS * SIZE - 1 && count == 0)
            pthread_cond_wait(&has_items, &lock);
        else
            while (count == 0 && !is_closed) pthread_cond_wait(&has_items, &lock);
        if (count == 0 && is_closed) {
            pthread_mutex_unlock(&lock);
            return unused;
        }
        assert(count > 0);
        int item = ring[head];
        head = (head + 1) % SLOTS;
        count--;
        if (++taken == PRODUCERS * SIZE) pthread_cond_signal(&is_drained);
        pthread_cond_signal(&has_room);
        pthread_mutex_unlock(&lock);
        long sum = 0;
        for (int i = 0; i < 64; i++)
            sum += table[(item + i) % 128];
        checksum += sum;
    }
}

int main(void) {
    pthread_t producers[PRODUCERS], consumers[CONSUMERS];
    table = calloc(128, sizeof *table);
    for (int i = 0; i < PRODUCERS; i++) pthread_create(&producers[i], NULL, producer, NULL);
    for (int i = 0; i < CONSUMERS; i++) pthread_create(&consumers[i], NULL, consumer, NULL);
    for (int i = 0; i < PRODUCERS; i++) pthread_join(producers[i], NULL);
    pthread_mutex_lock(&lock);
    while (taken < PRODUCERS * SIZE) pthread_cond_wait(&is_drained, &lock);
    if (FAULT == 1) pthread_mutex_unlock(&lock);
    is_closed = 1;
    pthread_cond_broadcast(&has_items);
    if (FAULT != 1) pthread_mutex_unlock(&lock);
    if (FAULT == 2) free(table);
    for (int i = 0; i < CONSUMERS; i++) pthread_join(consumers[i], NULL);
}
