// In each round exactly one thread is the serial one, and all see the others' work.
#include <assert.h>
#include <pthread.h>

pthread_barrier_t barrier;
int part[3], total, serials;

void *work(void *argument) {
    long me = (long)argument;
    for (int round = 1; round <= 2; round++) {
        part[me] = round;
        if (pthread_barrier_wait(&barrier) == PTHREAD_BARRIER_SERIAL_THREAD) {
            serials++;
            total += part[0] + part[1] + part[2];
        }
        pthread_barrier_wait(&barrier);
    }
    return NULL;
}

int main(void) {
    pthread_t threads[2];
    assert(pthread_barrier_init(&barrier, NULL, 0) != 0);
    pthread_barrier_init(&barrier, NULL, 3);
    for (long i = 0; i < 2; i++) pthread_create(&threads[i], NULL, work, (void *)i);
    work((void *)2);
    for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL);
    assert(serials == 2 && total == 9 && pthread_barrier_destroy(&barrier) == 0);
}
