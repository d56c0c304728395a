// Threads smooth a row of cells in rounds, between barriers. Each FAULT breaks a late round:
// 1 leaves out its second barrier, 2 keeps a maximum by a load and then a store,
// and 3 posts the last result before it is written.
#include <assert.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

#ifndef SIZE
#define SIZE 500
#endif
#define THREADS 4
#define WIDTH 100

static int cells[2][THREADS * WIDTH + 2], results[THREADS];
static atomic_int highest;
static pthread_barrier_t barrier;
static sem_t finished;

static void *smooth(void *argument) {
    int me = (int)(long)argument, first = 1 + me * WIDTH;
    for (int round = 0; round < SIZE; round++) {
        for (int i = first; i < first + WIDTH; i++)
            cells[1][i] = (cells[0][i - 1] + cells[0][i + 1] + round) % 97;
        pthread_barrier_wait(&barrier);
        for (int i = first; i < first + WIDTH; i += 4)
            cells[0][i] = cells[1][i];
        if (FAULT != 1 || round != SIZE - 3) pthread_barrier_wait(&barrier);
    }
    int seen = highest;
    if (FAULT == 2 && seen < me + 1) highest = me + 1;
    while (FAULT != 2 && seen < me + 1 && !atomic_compare_exchange_strong(&highest, &seen, me + 1)) {}
    if (FAULT == 3 && me == 2) sem_post(&finished);
    results[me] = 1;
    if (FAULT != 3 || me != 2) sem_post(&finished);
    return NULL;
}

int main(void) {
    pthread_t threads[THREADS];
    pthread_barrier_init(&barrier, NULL, THREADS);
    sem_init(&finished, 0, 0);
    for (long i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, smooth, (void *)i);
    for (int i = 0; i < THREADS; i++) sem_wait(&finished);
    for (int i = 0; i < THREADS; i++) assert(results[i] == 1);
    assert(highest == THREADS);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
}
