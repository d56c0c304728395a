// The lock guards the pointer, but not what it points to.
// A reader can still hold the old entry when the writer frees it.
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

struct entry {
    int key, value;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct entry *cached;

static void store(int key, int value) {
    struct entry *fresh = malloc(sizeof *fresh);
    *fresh = (struct entry){key, value};
    pthread_mutex_lock(&lock);
    struct entry *old = cached;
    cached = fresh;
    pthread_mutex_unlock(&lock);
    free(old);
}

static void *reader(void *unused) {
    pthread_mutex_lock(&lock);
    struct entry *entry = cached;
    pthread_mutex_unlock(&lock);
    printf("found %d\n", entry->value);
    return NULL;
}

int main(void) {
    pthread_t thread;
    store(1, 10);
    pthread_create(&thread, NULL, reader, NULL);
    store(2, 20);
    pthread_join(thread, NULL);
}
