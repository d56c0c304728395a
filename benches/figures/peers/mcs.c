// The queue lock of Mellor-Crummey and Scott: each thread spins on a flag of its own.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

#ifndef N
#define N 3
#endif

struct node {
    struct node *_Atomic next;
    atomic_int is_locked;
};

static struct node nodes[N];
static struct node *_Atomic tail;
static int inside;

static void *contend(void *argument) {
    struct node *own = argument;
    for (;;) {
        own->next = NULL;
        struct node *before = atomic_exchange(&tail, own);
        if (before) {
            own->is_locked = 1;
            before->next = own;
            while (own->is_locked) {}
        }
        inside++;
        assert(inside == 1);
        inside--;
        if (!own->next) {
            struct node *expected = own;
            if (atomic_compare_exchange_strong(&tail, &expected, NULL)) continue;
            while (!own->next) {}
        }
        own->next->is_locked = 0;
    }
}

int main(void) {
    pthread_t threads[N];
    for (int i = 0; i < N; i++) pthread_create(&threads[i], NULL, contend, &nodes[i]);
    for (int i = 0; i < N; i++) pthread_join(threads[i], NULL);
}
