// Each thread counts once, in the order of its ticket.
#include "threads.h"

static atomic_int tickets, serving;
static int count;

static void work(long number) {
    int ticket = atomic_fetch_add_explicit(&tickets, 1, memory_order_relaxed);
    while (atomic_load_explicit(&serving, memory_order_acquire) != ticket) {}
    count++;
    atomic_store_explicit(&serving, ticket + 1, memory_order_release);
}

static void finish(void) { assert(count == N); }
