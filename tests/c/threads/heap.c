// The heap, and blocks on the stack.
#include <alloca.h>
#include <assert.h>
#include <stdint.h>
#include <stdlib.h>

int sum_of_squares(int count) {
    int *squares = alloca(count * sizeof *squares), sum = 0;
    int copy[count];
    for (int i = 0; i < count; i++) copy[i] = squares[i] = i * i;
    for (int i = 0; i < count; i++) sum += copy[i];
    return sum;
}

int main(void) {
    int *numbers = realloc(NULL, sizeof *numbers);
    *numbers = 7;
    numbers = realloc(numbers, 100 * sizeof *numbers);
    numbers[99] = 8;
    long *zeros = calloc(1000000, sizeof *zeros);
    void *aligned;
    assert(posix_memalign(&aligned, 64, 10) == 0 && (uintptr_t)aligned % 64 == 0);
    assert(numbers[0] == 7 && zeros[999999] == 0 && sum_of_squares(4) == 14);
    free(numbers);
    free(zeros);
    free(aligned);
    free(NULL);
}
