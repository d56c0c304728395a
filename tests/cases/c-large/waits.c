// Threads wait for each other by spinning, by polling and by time-outs. FAULT 1 fails at the end.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t never = PTHREAD_COND_INITIALIZER;
static atomic_int turn;
static int is_done;

static void *player(void *side) {
    for (int round = (int)(long)side; round < 20; round += 2) {
        while (turn != round) {}
        usleep(100);
        turn++;
    }
    return NULL;
}

static void *watchdog(void *unused) {
    pthread_mutex_lock(&lock);
    while (!is_done) {
        struct timespec deadline;
        clock_gettime(CLOCK_REALTIME, &deadline);
        deadline.tv_sec++;
        pthread_cond_timedwait(&never, &lock, &deadline);
    }
    pthread_mutex_unlock(&lock);
    return unused;
}

int main(void) {
    pthread_t threads[3];
    pthread_create(&threads[0], NULL, watchdog, NULL);
    for (long side = 0; side < 2; side++) pthread_create(&threads[1 + side], NULL, player, (void *)side);
    for (int polls = 0; turn < 20; polls++) usleep(1000);
    pthread_mutex_lock(&lock);
    is_done = 1;
    pthread_mutex_unlock(&lock);
    for (int i = 0; i < 3; i++) pthread_join(threads[i], NULL);
    assert(FAULT == 0);
}
