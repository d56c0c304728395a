// Each thread but the first claims a slot and fills it. The first empties the slots in order.
#include "threads.h"

static atomic_int claimed, is_full[N];
static int slots[N], sum;

static void work(long number) {
    if (number > 0) {
        int slot = atomic_fetch_add_explicit(&claimed, 1, memory_order_relaxed);
        slots[slot] = 1;
        atomic_store_explicit(&is_full[slot], 1, memory_order_release);
        return;
    }
    for (int slot = 0; slot < N - 1; slot++) {
        while (!atomic_load_explicit(&is_full[slot], memory_order_acquire)) {}
        sum += slots[slot];
    }
}

static void finish(void) { assert(sum == N - 1); }
