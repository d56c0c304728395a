// `count++` is a read and then a write, and another thread can come between them.
#include <assert.h>
#include <pthread.h>
#include <stdio.h>

static int count;

static void *add(void *unused) {
    count++;
    return NULL;
}

int main(void) {
    pthread_t first, second;
    pthread_create(&first, NULL, add, NULL);
    pthread_create(&second, NULL, add, NULL);
    pthread_join(first, NULL);
    pthread_join(second, NULL);
    printf("count is %d\n", count);
    assert(count == 2);
}
