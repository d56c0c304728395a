// string.h, stdlib.h, ctype.h and math.h.
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int by_length(const void *a, const void *b) { return strlen(*(char **)a) - strlen(*(char **)b); }
int sign(int x) { return (x > 0) - (x < 0); }

int main(void) {
    char text[32], *end, *saved;
    strcat(strcpy(text, "one, two"), ",,three");
    printf("%zu %s %s %s\n",
           strlen(text), strchr(text, ','), strrchr(text, 't'), strstr(text, "wo"));
    printf("%zu %zu %s\n", strspn(text, "eno"), strcspn(text, " "), strpbrk(text, "wt"));
    printf("%d %d %d %d\n", sign(strcmp(text, "onf")), strncmp(text, "onf", 2),
           strcasecmp("Ab", "aB"), sign(memcmp(text, "oa", 2)));
    char *copy = strndup(text, 8);
    for (char *word = strtok(text, ", "); word; word = strtok(NULL, ", ")) printf("<%s>", word);
    for (char *word = strtok_r(copy, "o", &saved); word; word = strtok_r(NULL, "o", &saved))
        puts(word);
    free(copy);
    memset(text, 'x', 8);
    strncpy(text, "ab", 4);
    memmove(text + 1, text, 2);
    printf("%s %d %c %s\n", strncat(text, "cdef", 1), text[4], text[5], strerror(EINVAL));

    printf("%d %ld %lu ", atoi(" -42x"), strtol("0x1fg", &end, 0), strtoul("-1", NULL, 10));
    printf("%s %ld ", end, strtol("99999999999999999999", NULL, 10));
    printf("%d %ld %g %g ",
           errno == ERANGE, strtol("z", NULL, 36), atof("1e3"), strtod("0x1.8p1e", &end));
    printf("%s %d %d %ld %d\n", end, div(7, -2).quot, div(7, -2).rem, ldiv(-9, 4).rem, abs(-3));

    printf("%d ", rand());
    srand(42);
    for (int i = 0; i < 100; i++) rand();
    unsigned seed = 7;
    srand48(1);
    printf("%d %d %.6f\n", rand(), rand_r(&seed), drand48());

    char *words[] = { "ccc", "a", "bb", "dddd", "e", "ff" }, *key = "xyz";
    qsort(words, 6, sizeof *words, by_length);
    for (int i = 0; i < 6; i++) printf("%s ", words[i]);
    puts(*(char **)bsearch(&key, words, 6, sizeof *words, by_length));

    for (const char *c = "aZ5 \t!\351"; *c; c++) {
        int u = (unsigned char)*c;
        printf("%d%d%d%d%d %d|", !!isalpha(u), !!isdigit(u), !!isspace(u), !!(ispunct)(u),
               !!isupper(u), toupper(u));
    }
    volatile double x = 2.5;
    int exponent;
    printf("\n%.9f %.9f %.9f %g %g %g %ld\n",
           sqrt(x), pow(x, x), sin(x) + log(x), floor(-x), round(x), fmod(x, 1), lrint(x));
    printf("%g %.5f ", frexp(x, &exponent), expf(x));
    printf("%d %d %d %d %d\n", exponent, !!isnan(x), isinf(-x / 0), !!signbit(-x),
           fpclassify(x * 1e-320) == FP_SUBNORMAL);

    char *options[] = { "name", "-ab7", "-b", "8", "-z", "file", NULL };
    opterr = 0;
    for (int letter; (letter = getopt(6, options, "ab:")) != -1;)
        printf("%c%s ", letter, letter == 'b' ? optarg : "");
    printf("%d\n", optind);
}
