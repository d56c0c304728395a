// The waiter tests `ready` and waits under two separate holds of the lock.
// A signal that comes in between wakes nobody.
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static bool ready;

static bool is_ready(void) {
    pthread_mutex_lock(&lock);
    bool answer = ready;
    pthread_mutex_unlock(&lock);
    return answer;
}

static void *prepare(void *unused) {
    pthread_mutex_lock(&lock);
    ready = true;
    pthread_cond_signal(&changed);
    pthread_mutex_unlock(&lock);
    return NULL;
}

int main(void) {
    pthread_t cook;
    pthread_create(&cook, NULL, prepare, NULL);
    while (!is_ready()) {
        pthread_mutex_lock(&lock);
        pthread_cond_wait(&changed, &lock);
        pthread_mutex_unlock(&lock);
    }
    puts("served");
    pthread_join(cook, NULL);
}
