// The values that atomic operations give, in one thread.
#include <stdatomic.h>
#include <stdio.h>

struct tagged { int value, tag; };

atomic_int count = 5;
_Atomic unsigned char byte = 250;
_Atomic float level = 1.5;
int cells[4], *_Atomic cursor = cells;
_Atomic struct tagged top;
atomic_flag flag = ATOMIC_FLAG_INIT;
long plain = 12;
_Thread_local int own = 3;

int main(void) {
    printf("%d ", count++); printf("%d ", count -= 2); printf("%d\n", count *= 3);
    printf("%d ", byte += 10); printf("%g ", level /= 2); printf("%td\n", ++cursor - cells);
    printf("%d ", atomic_fetch_or(&count, 1)); printf("%d ", atomic_exchange(&count, -1));
    printf("%d\n", atomic_load_explicit(&count, memory_order_acquire));

    int expected = 0;
    printf("%d ", atomic_compare_exchange_strong(&count, &expected, 7)); printf("%d ", expected);
    printf("%d ", atomic_compare_exchange_strong(&count, &expected, 7)); printf("%d\n", count);

    struct tagged old = atomic_load(&top), new = { 4, old.tag + 1 };
    while (!atomic_compare_exchange_weak(&top, &old, new)) {}
    old = top;
    printf("%d %d\n", old.value, old.tag);

    printf("%d ", atomic_flag_test_and_set(&flag)); printf("%d ", atomic_flag_test_and_set(&flag));
    atomic_flag_clear(&flag);
    atomic_thread_fence(memory_order_seq_cst);
    printf("%d\n", atomic_flag_test_and_set(&flag));

    printf("%ld ", __sync_add_and_fetch(&plain, 3));
    printf("%ld ", __sync_fetch_and_xor(&plain, 6));
    printf("%ld ", __atomic_nand_fetch(&plain, 3, __ATOMIC_RELAXED));
    printf("%ld ", __sync_val_compare_and_swap(&plain, -2, 8));
    printf("%d ", __sync_bool_compare_and_swap(&plain, 0, 1));
    printf("%ld ", __sync_lock_test_and_set(&plain, 1));
    __sync_lock_release(&plain);
    printf("%ld %d\n", plain, ++own);
}
