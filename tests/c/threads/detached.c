// Detached threads outlive a first thread that leaves by pthread_exit. Each has its own errno.
#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <semaphore.h>

sem_t done, empty;

void *work(void *detaches) {
    if (detaches) assert(pthread_detach(pthread_self()) == 0);
    assert(errno == 0 && sem_trywait(&empty) == -1 && errno == EAGAIN);
    sem_post(&done);
    return NULL;
}

int main(void) {
    pthread_t thread;
    pthread_attr_t attributes;
    int state;
    size_t size;
    sem_init(&done, 0, 0);
    sem_init(&empty, 0, 0);
    pthread_attr_init(&attributes);
    assert(pthread_attr_setdetachstate(&attributes, 9) == EINVAL);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    pthread_attr_setstacksize(&attributes, 1 << 20);
    pthread_attr_getdetachstate(&attributes, &state);
    pthread_attr_getstacksize(&attributes, &size);
    assert(state == PTHREAD_CREATE_DETACHED && size == 1 << 20);
    pthread_create(&thread, &attributes, work, NULL);
    pthread_create(&thread, NULL, work, &done);
    pthread_attr_destroy(&attributes);
    assert(pthread_join(pthread_self(), NULL) == EDEADLK);
    errno = 5;
    sem_wait(&done);
    assert(errno == 5);
    pthread_exit(NULL);
}
