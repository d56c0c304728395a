/* The part of the library that the compiler knows: what gcc has built in, the prototypes that a
   call with no declaration gets, and the functions that call the program back. Each definition
   gives way to the program's own. This file is not preprocessed. */

typedef struct __va_list_tag { char *next; long unused[2]; } __builtin_va_list[1];
typedef __int128 __int128_t;
typedef unsigned __int128 __uint128_t;
typedef unsigned long size_t;

void *malloc(size_t), *calloc(size_t, size_t), *realloc(void *, size_t), *alloca(size_t);
void *aligned_alloc(size_t, size_t);
void free(void *), exit(int), _exit(int), _Exit(int), abort(void);
int atexit(void (*)(void));
void *memcpy(void *, const void *, size_t), *memmove(void *, const void *, size_t);
void *memset(void *, int, size_t), *memchr(const void *, int, size_t);
int memcmp(const void *, const void *, size_t);
size_t strlen(const char *), strnlen(const char *, size_t);
size_t strspn(const char *, const char *), strcspn(const char *, const char *);
char *strcpy(char *, const char *), *strncpy(char *, const char *, size_t);
char *strcat(char *, const char *), *strncat(char *, const char *, size_t);
char *stpcpy(char *, const char *), *strdup(const char *), *strndup(const char *, size_t);
char *strchr(const char *, int), *strrchr(const char *, int);
char *strstr(const char *, const char *), *strpbrk(const char *, const char *);
char *strtok(char *, const char *), *strerror(int);
int strcmp(const char *, const char *), strncmp(const char *, const char *, size_t);
int printf(const char *, ...), sprintf(char *, const char *, ...);
int snprintf(char *, size_t, const char *, ...), puts(const char *), putchar(int);
int abs(int);
long labs(long);
long long llabs(long long);
double fabs(double), sqrt(double), cbrt(double), pow(double, double), hypot(double, double);
double exp(double), exp2(double), log(double), log2(double), log10(double);
double sin(double), cos(double), tan(double), asin(double), acos(double), atan(double);
double atan2(double, double), sinh(double), cosh(double), tanh(double);
double floor(double), ceil(double), round(double), trunc(double), fmod(double, double);
double fmin(double, double), fmax(double, double), copysign(double, double);
float fabsf(float), sqrtf(float), powf(float, float), floorf(float), ceilf(float);
float sinf(float), cosf(float), expf(float), logf(float), roundf(float);
long double fabsl(long double);

static const char __stream_0[0], __stream_1[0], __stream_2[0];
const void *const stdin = __stream_0, *const stdout = __stream_1, *const stderr = __stream_2;

/* The tables behind the macros of glibc's ctype.h, from -128 to 255. */
static const unsigned short __classes[384] = { @CLASSES@ };
static const int __lower[384] = { @LOWER@ }, __upper[384] = { @UPPER@ };
static const unsigned short *const __classes_at = __classes + 128;
static const int *const __lower_at = __lower + 128, *const __upper_at = __upper + 128;
const void *__ctype_b_loc(void) { return &__classes_at; }
const void *__ctype_tolower_loc(void) { return &__lower_at; }
const void *__ctype_toupper_loc(void) { return &__upper_at; }

void *bsearch(const void *key, const void *base, size_t count, size_t size,
              int (*compare)(const void *, const void *)) {
    size_t low = 0, high = count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        int order = compare(key, base + middle * size);
        if (order == 0) return (void *)base + middle * size;
        if (order < 0) high = middle; else low = middle + 1;
    }
    return 0;
}

/* A merge sort like glibc's, so equal elements keep their order. */
static void __sort(char *base, size_t count, size_t size, char *spare,
                   int (*compare)(const void *, const void *, void *), void *argument) {
    if (count < 2) return;
    char *left = base, *middle = base + count / 2 * size, *right = middle;
    char *end = base + count * size, *out = spare;
    __sort(left, count / 2, size, spare, compare, argument);
    __sort(right, count - count / 2, size, spare, compare, argument);
    for (; left < middle && right < end; out += size) {
        if (compare(left, right, argument) <= 0) {
            memcpy(out, left, size);
            left += size;
        } else {
            memcpy(out, right, size);
            right += size;
        }
    }
    if (left < middle) memcpy(out, left, middle - left);
    memcpy(base, spare, right - base);
}

void qsort_r(void *base, size_t count, size_t size,
             int (*compare)(const void *, const void *, void *), void *argument) {
    if (count < 2 || size == 0) return;
    char spare[count * size];
    __sort(base, count, size, spare, compare, argument);
}

void qsort(void *base, size_t count, size_t size, int (*compare)(const void *, const void *)) {
    qsort_r(base, count, size, (void *)compare, 0);
}

/* The classifying macros of math.h. `least` is the least normal number of the argument's type. */
int __float_isnan(long double x) { return x != x; }
int __float_isfinite(long double x) { return x - x == 0; }
int __float_isinf_sign(long double x) { return x != x || x - x == 0 ? 0 : x < 0 ? -1 : 1; }
int __float_isinf(long double x) { return __float_isinf_sign(x) != 0; }
int __float_isunordered(long double x, long double y) { return x != x || y != y; }
int __float_islessgreater(long double x, long double y) { return x < y || x > y; }
int __float_isnormal(long double x, long double least) {
    return x - x == 0 && (x >= least || x <= -least);
}
int __float_signbit(long double x) {
    union { long double number; short parts[5]; } both = { x };
    return both.parts[4] < 0;
}
int __float_fpclassify(int nan, int infinite, int normal, int subnormal, int zero, long double x,
                       long double least) {
    if (x - x != 0) return x != x ? nan : infinite;
    return x == 0 ? zero : __float_isnormal(x, least) ? normal : subnormal;
}

/* getopt, as far as the options come before the operands. */
int fprintf(const void *, const char *, ...), __getopt_after_an_operand(int, char *const *, const char *);
char *optarg;
int optind = 1, opterr = 1, optopt;
static int __option_at;

int getopt(int count, char *const *words, const char *options) {
    if (optind == 0) optind = 1, __option_at = 0;
    int at = __option_at;
    if (at < 0) return __getopt_after_an_operand(count, words, options);
    if (at == 0) {
        if (optind >= count) return -1;
        if (words[optind][0] != '-' || !words[optind][1]) {
            /* glibc looks further, and reorders the words. */
            for (int later = optind; later < count && *options != '+'; later++)
                if (words[later][0] == '-' && words[later][1])
                    return __getopt_after_an_operand(count, words, options);
            return -1;
        }
        if (strcmp(words[optind], "--") == 0) return optind++, -1;
        __option_at = 1;
    }
    if (*options == '+') options++;
    int letter = words[optind][__option_at++], complains = opterr && *options != ':';
    char *rest = words[optind] + __option_at, *known = letter == ':' ? 0 : strchr(options, letter);
    int takes_value = known && known[1] == ':';
    if (!*rest || takes_value) optind++, __option_at = 0;
    optarg = takes_value && *rest ? rest : 0;
    if (!known) {
        optopt = letter;
        if (complains) fprintf(stderr, "%s: invalid option -- '%c'\n", words[0], letter);
        return '?';
    }
    if (!takes_value || *rest || known[2] == ':') return letter;
    if (optind < count) return optarg = words[optind++], letter;
    optopt = letter;
    if (complains) fprintf(stderr, "%s: option requires an argument -- '%c'\n", words[0], letter);
    return *options == ':' ? ':' : '?';
}
