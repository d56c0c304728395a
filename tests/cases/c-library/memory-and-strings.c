/* The corners of stdlib.h and string.h. */
#include "prelude.h"

int main(void) {
    volatile size_t huge = SIZE_MAX;
    void *block;
    char *end, text[] = "a,,b c";
    SHOW(malloc(huge));
    SHOW(calloc(huge / 2, 4));
    SHOW(reallocarray(NULL, huge, 2));
    SHOW(posix_memalign(&block, 12, 8));
    SHOW(posix_memalign(&block, 16, huge));
    SHOW(strerror(2) == strerror(2));
    printf("%s|%s|%s\n", strerror(0), strerror(EDEADLK), strerror(-3));
    for (int number = 0; number <= 65; number++) puts(strsignal(number));
    SHOW(strtol("99999999999999999999", &end, 10));
    SHOW(strtol("12", &end, 1));
    SHOW(strtoul("-1", &end, 0));
    SHOW((strtol("0x", &end, 16), *end));
    SHOW(strtod("1e999", &end) > 1);
    SHOW((strtod("nan(12)x", &end), *end));
    for (char *word = strtok(text, ", "); word; word = strtok(NULL, ", ")) puts(word);
    SHOW(strtok(NULL, ","));
    srand48(7);
    SHOW(lrand48());
    SHOW(mrand48());
    unsigned short seed[3] = {1, 2, 3};
    SHOW(jrand48(seed));
    SHOW(div(-7, 2).rem);
    SHOW(memccpy(text, "xyz", 'y', 3) == text + 2);
    SHOW((char *)memmem("haystack", 8, "st", 2) - (char *)memchr("haystack", 'h', 8));
    SHOW(strxfrm(text, "abc", sizeof text));
}
