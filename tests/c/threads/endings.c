// Cleanup handlers, then the destructors of keys, and at last the handlers of atexit.
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

char order[16];
int length;
pthread_key_t again, owned, deleted;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

void note(void *letter) { order[length++] = (long)letter; }
void unlock(void *mutex) { pthread_mutex_unlock(mutex); }

void revive(void *value) {
    note((void *)'k');
    pthread_setspecific(again, value);
}

void deep(void) {
    pthread_cleanup_push(note, (void *)'a');
    pthread_cleanup_pop(1);
    pthread_cleanup_push(note, (void *)'x');
    pthread_cleanup_pop(0);
    pthread_cleanup_push(note, (void *)'b');
    pthread_exit((void *)7);
    pthread_cleanup_pop(0);
}

void *work(void *unused) {
    assert(pthread_getspecific(again) == NULL);
    pthread_setspecific(again, &again);
    pthread_setspecific(owned, malloc(1));
    pthread_setspecific(deleted, (void *)'x');
    pthread_key_delete(deleted);
    pthread_mutex_lock(&lock);
    pthread_cleanup_push(unlock, &lock);
    deep();
    pthread_cleanup_pop(0);
    return NULL;
}

void first(void) { note((void *)'e'); }
void last(void) { _Exit(strcmp(order, "abkkkke") != 0); }

int main(void) {
    pthread_t thread;
    void *result;
    atexit(last);
    atexit(first);
    pthread_key_create(&again, revive);
    pthread_key_create(&owned, free);
    pthread_key_create(&deleted, note);
    pthread_setspecific(again, &lock);
    pthread_create(&thread, NULL, work, NULL);
    pthread_join(thread, &result);
    assert(result == (void *)7 && pthread_mutex_trylock(&lock) == 0);
    return 1;
}
