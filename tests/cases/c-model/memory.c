/* Each case misuses memory or the library, or needs a hazard to fail, unless it is MENDED. */
#include <assert.h>
#include <limits.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static struct { unsigned char a : 8, : MENDED ? 0 : 8, b : 8; } flags;
static struct pair { long low, middle, high; } pair;
static pthread_mutex_t m;
static pthread_t t, other;
static jmp_buf back;

static void *nothing(void *p) { return p; }
static void *sets_b(void *p) { flags.b = 1; return p; }
static void *draws(void *p) { return (void *)(MENDED ? rand() : lrand48()); }
static void *dates(void *p) { char own[26]; return MENDED ? ctime_r(p, own) : ctime(p); }

static void *fills_pair(void *p) {
    pthread_mutex_lock(&m);
    pair.low = 1;
    pair.high = 1;
    pthread_mutex_unlock(&m);
    return p;
}

static void *knows_itself(void *p) {
    pthread_mutex_lock(&m);
    assert(pthread_equal(t, pthread_self()));
    pthread_mutex_unlock(&m);
    return p;
}

static void beside(void *(*work)(void *), void *argument) { pthread_create(&t, NULL, work, argument); }
static void prepares(void) { if (setjmp(back)) exit(0); if (MENDED) longjmp(back, 1); }

void bit_fields(void) { beside(sets_b, NULL); flags.a = 1; }
void generator(void) { beside(draws, NULL); draws(NULL); }
void calendar(void) { static time_t when; beside(dates, &when); dates(&when); }
void remainder_overflows(void) { int least = INT_MIN + MENDED, by = -1; exit(least % by); }
void long_division(void) { long least = MENDED ? INT_MIN : LONG_MIN, by = -1; exit(least / by < 0); }
void overlap(void) { char text[8] = "abc"; memcpy(text + (MENDED ? 4 : 3), text, 4); memcpy(text, text, 8); }
void message_freed(void) { char *text = strerror(1); free(MENDED ? strdup(text) : text); }
void stale_jump(void) { prepares(); longjmp(back, 1); }

void unwritten_block(void) {
    struct pair *first = malloc(sizeof *first), *copy = malloc(sizeof *copy);
    first->low = 0;
    memcpy(copy, first, sizeof *copy);
    exit(MENDED ? copy->low : copy->high);
}

void unwritten_variable(void) {
    int count;
    beside(nothing, NULL);
    if (MENDED) count = 0;
    pthread_join(t, NULL);
    exit(count);
}

void same_block(void) {
    void *first = malloc(8);
    unsigned long address = (unsigned long)first;
    free(first);
    assert((unsigned long)malloc(MENDED ? 800 : 16) != address);
}

void same_thread(void) {
    beside(nothing, NULL);
    if (!MENDED) pthread_join(t, NULL);
    pthread_create(&other, NULL, nothing, NULL);
    assert(!pthread_equal(t, other));
}

void handle_is_late(void) {
    if (MENDED) pthread_mutex_lock(&m);
    beside(knows_itself, NULL);
    if (MENDED) pthread_mutex_unlock(&m);
}

void torn_reading(void) {
    beside(fills_pair, NULL);
    if (MENDED) pthread_mutex_lock(&m);
    struct pair seen = pair;
    assert(seen.low >= seen.high);
}

void torn_bit_field(void) {
    beside(sets_b, NULL);
    flags.a = 1;
    pthread_join(t, NULL);
    assert(flags.a && flags.b);
}

void weak_exchange(void) {
    static atomic_int seat;
    int empty = 0;
    while (!atomic_compare_exchange_weak(&seat, &empty, 1) && MENDED) {}
    assert(seat);
}

void no_memory(void) {
    char *text = strdup("x");
    if (text || !MENDED) *text = 0;
}

int main(void) { CASE(); }
