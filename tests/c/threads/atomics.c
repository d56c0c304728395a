// Atomic objects, and gcc's built-ins.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_flag busy = ATOMIC_FLAG_INIT;
_Atomic unsigned char wraps = 255;
_Atomic double sum;
int guarded, bits, swapped;

void *work(void *bit) {
    while (atomic_flag_test_and_set(&busy)) continue;
    guarded++;
    atomic_flag_clear(&busy);
    wraps++;
    sum += 0.5;
    __atomic_fetch_or(&bits, (long)bit, __ATOMIC_SEQ_CST);
    return (void *)(long)__sync_bool_compare_and_swap(&swapped, 0, 1);
}

int main(void) {
    pthread_t other;
    void *won;
    pthread_create(&other, NULL, work, (void *)1);
    long wins = (long)work((void *)4);
    pthread_join(other, &won);
    assert(guarded == 2 && wraps == 1 && sum == 1.0 && bits == 5 && wins + (long)won == 1);
}
