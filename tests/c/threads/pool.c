// A pool of workers with a queue of tasks on the heap, and an orderly shutdown.
#include <assert.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>

typedef struct task {
    void (*run)(void *);
    void *argument;
    struct task *next;
} task;

typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t has_work;
    task *first;
    bool is_closed;
    pthread_t workers[];
} pool;

static void *work(void *argument) {
    pool *p = argument;
    for (;;) {
        pthread_mutex_lock(&p->lock);
        while (!p->first && !p->is_closed) pthread_cond_wait(&p->has_work, &p->lock);
        task *next = p->first;
        if (next) p->first = next->next;
        pthread_mutex_unlock(&p->lock);
        if (!next) return NULL;
        next->run(next->argument);
        free(next);
    }
}

static void square(void *cell) { *(int *)cell *= *(int *)cell; }

int main(void) {
    int cells[2] = {3, 4};
    pool *p = calloc(1, sizeof *p + 2 * sizeof(pthread_t));
    pthread_mutex_init(&p->lock, NULL);
    pthread_cond_init(&p->has_work, NULL);
    for (int i = 0; i < 2; i++) pthread_create(&p->workers[i], NULL, work, p);
    for (int i = 0; i < 2; i++) {
        task *new = malloc(sizeof *new);
        pthread_mutex_lock(&p->lock);
        *new = (task){square, &cells[i], p->first};
        p->first = new;
        pthread_cond_signal(&p->has_work);
        pthread_mutex_unlock(&p->lock);
    }
    pthread_mutex_lock(&p->lock);
    p->is_closed = true;
    pthread_cond_broadcast(&p->has_work);
    pthread_mutex_unlock(&p->lock);
    for (int i = 0; i < 2; i++) pthread_join(p->workers[i], NULL);
    assert(pthread_mutex_destroy(&p->lock) == 0 && pthread_cond_destroy(&p->has_work) == 0);
    free(p);
    assert(cells[0] == 9 && cells[1] == 16);
}
