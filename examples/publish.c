// A courier leaves a parcel and raises a flag. Nothing orders the two, so whoever sees the flag
// may still find the shelf empty.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int parcel, flag;

void *courier(void *unused) {
    atomic_store_explicit(&parcel, 42, memory_order_relaxed);
    atomic_store_explicit(&flag, 1, memory_order_relaxed);
    return unused;
}

int main(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, courier, NULL);
    while (!atomic_load_explicit(&flag, memory_order_relaxed)) {}
    int got = atomic_load_explicit(&parcel, memory_order_relaxed);
    assert(got == 42);
    pthread_join(thread, NULL);
}
