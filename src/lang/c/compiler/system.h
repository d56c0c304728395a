/* The rest of the compiler's own unit, which traces of version 2 do not have. */

int clock_gettime();

/* `%fs:0`, which tells the threads apart. */
void *__thread_pointer(void) {
    static __thread void *__thread_block;
    return &__thread_block;
}

/* `rdtsc` counts the nanoseconds of the one clock. */
unsigned long long __time_stamp(void) {
    long now[2];
    clock_gettime(1, now);
    return now[0] * 1000000000ull + now[1];
}

/* The environment. `main` gets `__environment`, whatever `environ` is made to point to. */
@VARIABLES@
char *__environment[] = { @POINTERS@ 0 };
char **environ = __environment;
extern char **__environ __attribute__((alias("environ")));
char *program_invocation_name = (char[]){ @COMMAND@ };
char *program_invocation_short_name = (char[]){ @SHORT_COMMAND@ };

/* What `getopt_long` keeps between its calls is in `__option_scan`. */
int __next_option();
static struct { int first_operand, after_operands; char *rest; } __option_scan;
static void *const __option_variables[] = { &optind, &optarg, &opterr, &optopt, &__option_scan };

int getopt_long(int count, char *const *words, const char *letters, const void *names, int *index) {
    return __next_option(count, words, letters, names, index, 0, __option_variables);
}

int getopt_long_only(int count, char *const *words, const char *letters, const void *names,
                     int *index) {
    return __next_option(count, words, letters, names, index, 1, __option_variables);
}

/* `getopt` goes on here once it has to reorder the words, until it has read them all. */
int __getopt_after_an_operand(int count, char *const *words, const char *letters) {
    int letter = __next_option(count, words, letters, 0, 0, 0, __option_variables);
    __option_at = letter == -1 ? 0 : -1;
    return letter;
}
