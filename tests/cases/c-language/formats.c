// The conversions of printf and scanf.
#include <float.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

void say(const char *format, ...) {
    char line[16];
    va_list list;
    va_start(list, format);
    int length = vsnprintf(line, sizeof line, format, list);
    va_end(list);
    printf("%d [%s]\n", length, line);
}

int main(void) {
    printf("[%5d|%-5d|%05d|%+d|% d|%.3d|%8.3d|%.0d|%*d]\n", 42, 42, -42, 42, 42, 7, -7, 0, -4, 1);
    printf("[%u|%hhd|%hu|%lx|%#X|%#o|%#x|%#.0o|%zu]\n", -1, 200, -1, -1L, 255, 8, 0, 0, sizeof 1);
    printf("[%c|%3c|%s|%.2s|%-6s|%.*s|%p|%%|%ls]\n",
           'a', 'b', "cd", "efg", "h", 1, "ij", NULL, L"k");
    double reals[] = { 0, -0.0, 0.5, 1.5, 2.5, 0.1, 999.9996, 1e-5, 123456789, 1e22, 5e-324,
                       0.00009999996, INFINITY, NAN };
    for (int i = 0; i < sizeof reals / sizeof *reals; i++) {
        double x = reals[i];
        printf("%f %.0f %#.0f %+09.2f %e %.0E %g %.10G %#g %a %.1a\n",
               x, x, x, x, x, x, x, x, x, x, x);
    }
    printf("%.30f %g %Lg %La %.3Le\n", 0.1, DBL_MAX, LDBL_MAX, 1.5L, LDBL_MIN);
    say("%s %d %.1f", "list", -3, 2.25);
    say("%020d", 1);

    int a, b, used;
    unsigned char small;
    long hex;
    float f;
    double d;
    char word[8], rest[16], letter;
    printf("%d ", sscanf(" -12,017 300 0xff", "%d,%i%hhu%lx%n", &a, &b, &small, &hex, &used));
    printf("%d %d %d %ld %d\n", a, b, small, hex, used);
    printf("%d ", sscanf("1.5e1 -.25x abcdef]g-h;",
           "%f%lf%c%3s%*c%[]a-h-]", &f, &d, &letter, word, rest));
    printf("%g %g %c %s %s\n", f, d, letter, word, rest);
    printf("%d %d %d ",
           sscanf("", "%d", &a), sscanf("x", "%d", &a), sscanf("5%", "%d%%%d", &a, &b));
    printf("%d ", sscanf("12345", "%2d%d", &a, &b));
    printf("%d %d\n", a, b);

    // Standard input is empty.
    printf("%d ", feof(stdin)); printf("%d ", getchar()); printf("%d ", feof(stdin));
    ungetc('7', stdin);
    printf("%d ", scanf("%d", &a)); printf("%d %d\n", a, fgets(word, 8, stdin) == NULL);
    fputs("a", stdout); fputc('b', stdout); fwrite("cde", 1, 2, stdout); fflush(stdout); puts("");
}
