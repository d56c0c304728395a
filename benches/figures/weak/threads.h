// Runs `work` in N threads, each with its number, and then `finish`.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

static void work(long number);
static void finish(void);

static void *start(void *number) {
    work((long)number);
    return NULL;
}

int main(void) {
    pthread_t threads[N];
    for (long i = 0; i < N; i++) pthread_create(&threads[i], NULL, start, (void *)i);
    for (long i = 0; i < N; i++) pthread_join(threads[i], NULL);
    finish();
    return 0;
}
