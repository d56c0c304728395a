// A named semaphore is one and the same for all who open it, until it is unlinked.
#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <time.h>

int message;

void *send(void *unused) {
    sem_t *ready = sem_open("/dcps-ready", 0);
    message = 42;
    sem_post(ready);
    sem_close(ready);
    return NULL;
}

int main(void) {
    int count;
    pthread_t sender;
    assert(sem_open("/dcps-ready", 0) == SEM_FAILED && errno == ENOENT);
    sem_t *ready = sem_open("/dcps-ready", O_CREAT | O_EXCL, 0600, 0);
    sem_t *other = sem_open("/dcps-other", O_CREAT, 0600, 2);
    assert(sem_open("/dcps-ready", O_CREAT | O_EXCL, 0600, 0) == SEM_FAILED && errno == EEXIST);
    assert(sem_timedwait(ready, &(struct timespec){1}) == -1 && errno == ETIMEDOUT);
    pthread_create(&sender, NULL, send, NULL);
    sem_wait(ready);
    assert(message == 42);
    pthread_join(sender, NULL);
    assert(sem_unlink("/dcps-ready") == 0 && sem_unlink("/dcps-ready") == -1);
    assert(sem_unlink("/dcps-other") == 0 && sem_trywait(other) == 0);
    assert(sem_getvalue(other, &count) == 0 && count == 1);
}
