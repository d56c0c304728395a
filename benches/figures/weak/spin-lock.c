// Each thread counts once, under a lock that it takes by compare-and-exchange.
#include "threads.h"

static atomic_int taken;
static int count;

static void work(long number) {
    int seen;
    do {
        seen = 0;
    } while (!atomic_compare_exchange_strong_explicit(&taken, &seen, 1, memory_order_acquire, memory_order_relaxed));
    count++;
    atomic_store_explicit(&taken, 0, memory_order_release);
}

static void finish(void) { assert(count == N); }
