// A ticket lock that two threads take for ever. Its tickets go round, so a stale `serving` can
// match a new ticket and let a second thread in.
#include <pthread.h>
#include <stdatomic.h>

atomic_int next_ticket, serving;
int last_holder;

void *customer(void *name) {
    for (;;) {
        int ticket = atomic_fetch_xor_explicit(&next_ticket, 1, memory_order_relaxed);
        while (atomic_load_explicit(&serving, memory_order_acquire) != ticket) {}
        last_holder = name != NULL;
        atomic_store_explicit(&serving, !ticket, memory_order_release);
    }
}

int main(void) {
    pthread_t other;
    pthread_create(&other, NULL, customer, &last_holder);
    customer(NULL);
}
