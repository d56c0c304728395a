// Jumps, scopes, arrays of variable length, variadic functions and GNU's extensions.
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define MAX(a, b) ({ __auto_type x = (a); typeof(b) y = (b); x > y ? x : y; })
#define KIND(x) _Generic((x), int: "int", char *: "text", const char *: "const", default: "other")

struct pair { long a; double b; };
typedef int number;

__attribute__((constructor)) static void before(void) { puts("before"); }
__attribute__((destructor)) static void after(void) { puts("after"); }
static void release(int *which) { printf("release %d\n", *which); }

old_style(c, f, p) char c; float f; int *p; { return c + f * 2 + *p; }

double total(const char *kinds, ...) {
    va_list list, again;
    va_start(list, kinds);
    va_copy(again, list);
    double sum = va_arg(again, int);
    for (; *kinds; kinds++) {
        if (*kinds == 'i') sum += va_arg(list, int);
        else if (*kinds == 'd') sum += va_arg(list, double);
        else if (*kinds == 'L') sum += va_arg(list, long double);
        else sum += va_arg(list, struct pair).b;
    }
    va_end(again);
    va_end(list);
    return sum;
}

int trace(int n, int matrix[n][n]) {
    int sum = 0;
    for (int i = 0; i < n; i++) sum += matrix[i][i];
    return sum + sizeof *matrix;
}

const char *size_of(unsigned long n) {
    switch (n) {
        int skipped;
    case 0: skipped = 1; return *&skipped ? "none" : "wrong";
    case 1 ... 9: if (n > 5) default: return "many";
        return "few";
    case -1: return "all";
    }
}

int interpret(const char *code) {
    static void *const actions[] = { &&stop, &&twice, &&more };
    int value = 1;
    goto *actions[*code++];
twice: value *= 2; goto *actions[*code++];
more: value++; goto *actions[*code++];
stop: return value;
}

int guarded(void) {
    for (int i = 0;; i++) {
        int token __attribute__((cleanup(release))) = i;
        if (i == 0) continue;
        if (i == 2) return token * 10;
    }
}

int counter(void) { static int count = 5; return count++; }
int (*chosen(int which))(void) { return which ? counter : guarded; }

int main(void) {
    printf("%d %s %s %s\n", MAX(3, MAX(9, 2)), KIND(1), KIND("a"), KIND(1.0f));
    printf("%d\n", old_style(258, 1.5, &(int){ 10 }));
    printf("%g\n", total("idpLi", 1, 2.5f, (struct pair){ 7, 0.25 }, 8.0L, 'a'));
    for (int n = 1; n < 4; n++) {
        int matrix[n][n], (*row)[n] = matrix;
        for (int i = 0; i < n * n; i++) row[i / n][i % n] = i;
        printf("%d %zu %td\n", trace(n, matrix), sizeof matrix, &matrix[n] - row);
    }
    printf("%s %s %s %s %s\n", size_of(0), size_of(3), size_of(7), size_of(99), size_of(-1));
    printf("%d\n", interpret("\1\2\1\1"));
    printf("%d\n", chosen(0)());
    printf("%d %d\n", (**chosen(1))(), counter() ?: -1);

    int *kept = NULL, rounds = 0;
again:;
    int here = rounds;
    if (!kept) kept = &here;
    if (++rounds < 3) goto again;
    goto inside;
    {
        int hidden;
    inside:
        *&hidden = *kept;
        number number = sizeof(number);
        printf("%d %d %s\n", hidden, number, __func__);
    }
    do { if (rounds--) continue; break; } while (1);
    printf("%d %d\n", rounds, later(4));
    int größe = 2<:(int[])<% 1, 2, 3 %>:>;
    return größe;
}

int later(int x) { return x ? x * later(x - 1) : 1; }
