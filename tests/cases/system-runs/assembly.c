// Each instruction that is modelled, at each width, on values at the edges, with its flags.
#include <stdint.h>
#include <stdio.h>

static const uint64_t edges[] = {0, 1, 0x7f, 0x80, 0xffff, 0x80000000, 1ull << 63, -1};
static uint64_t digest;
static void add(uint64_t value) { digest = digest * 1000003 + value; }

#define FLAGS "; setz %[z]; setc %[c]; sets %[s]; seto %[o]; setle %[le]; seta %[a]"
#define OUT [z] "=&q"(z), [c] "=&q"(c), [s] "=&q"(s), [o] "=&q"(o), [le] "=&q"(le), [a] "=&q"(a)
#define EACH(type, name, ...)                                                                      \
    digest = 0;                                                                                    \
    for (int i = 0; i < 8; i++)                                                                    \
        for (int j = i % 2; j < 8; j += 2) {                                                       \
            type m = edges[i], r = edges[j], x = edges[(i * j) % 8];                               \
            char z = 0, c = 0, s = 0, o = 0, le = 0, a = 0;                                        \
            __VA_ARGS__;                                                                           \
            add(m), add(r), add(x), add(z | c << 1 | s << 2 | o << 3 | le << 4 | a << 5);          \
        }                                                                                          \
    printf("%s %s %lx\n", name, #type, digest);
#define BINARY(type, op) EACH(type, op, asm(op " %[r], %[m]" FLAGS : [m] "+m"(m), [r] "+q"(r), OUT))
#define UNARY(type, op) EACH(type, op, asm("cmp %1, %1;" op " %0" FLAGS : "+m"(m), "+q"(r), OUT))
#define WIDTH(type, w)                                                                             \
    BINARY(type, "lock; xadd" w) BINARY(type, "xadd") BINARY(type, "lock sub" w)                   \
    BINARY(type, "lock and" w) BINARY(type, "or" w) BINARY(type, "cmp" w) BINARY(type, "test" w)   \
    UNARY(type, "lock inc" w) UNARY(type, "dec" w) UNARY(type, "lock neg" w)                       \
    UNARY(type, "lock not" w)                                                                      \
    EACH(type, "xchg", asm("xchg %0, %1" : "+m"(m), "+q"(r)))                                      \
    EACH(type, "cmpxchg", asm("lock\n\tcmpxchg %2, %0" FLAGS : "+m"(m), "+a"(r), "+q"(x), OUT))    \
    EACH(type, "plain", asm("cmpxchg %4, %0" : "+m"(m), "=a"(r), "=@ccnz"(z) : "1"(r), "q"(x)))    \
    EACH(type, "mov", asm("mov %1, %0; mov %2, %1" : "=&q"(x), "+m"(m) : "iq"(r)))

static void bytes(void) { WIDTH(uint8_t, "b") }
static void shorts(void) { WIDTH(int16_t, "w") }
static void ints(void) { WIDTH(int32_t, "l") }
static void longs(void) { WIDTH(uint64_t, "q") }

static void registers(void) {
    EACH(uint64_t, "narrow", asm("movb %b2, %b0; movl %k2, %k1" : "+q"(m), "+q"(r) : "q"(x)))
    EACH(uint64_t, "extend", asm("movsbq %b2, %0; movzwl %w2, %k1" : "=&q"(m), "=&q"(r) : "q"(x)))
    EACH(int32_t, "shift", asm("sarl %%cl, %0; shl $3, %1; shr %1" : "+&r"(m), "+&r"(x) : "c"(r)))
    EACH(uint32_t, "scan", asm("bsfl %2, %0; bsr %2, %1" : "=&r"(m), "=&r"(x) : "rm"(r | 4096)))
    EACH(uint64_t, "swap", asm("bswap %0; xorl %k1, %k1; leaq -8(%0), %2" : "+r"(m), "=r"(r), "=r"(x)))
}

int main(void) {
    bytes(), shorts(), ints(), longs(), registers();
    uint32_t bits[4] = {0};
    char was[3];
    asm("lock btsl %2, (%1); setc %0" : "=q"(was[0]) : "r"(bits + 1), "r"(70) : "memory");
    asm("lock btcl %2, 4(%1); setc %0" : "=q"(was[1]) : "r"(bits + 1), "r"(-61) : "memory");
    asm("lock btrl $6, %0; setc %1" : "+m"(bits[3]), "=q"(was[2]));
    printf("%x %x %x %x %d%d%d\n", bits[0], bits[1], bits[2], bits[3], was[0], was[1], was[2]);
    _Alignas(16) uint64_t pair[2] = {1, 2};
    uint64_t low = 1, high = 3;
    for (int round = 0; round < 2; round++) {
        asm("lock cmpxchg16b %0; setz %1" : "+m"(pair), "=q"(was[0]), "+a"(low), "+d"(high) : "b"(7L), "c"(8L));
        printf("%d %lu %lu %lu %lu\n", was[0], low, high, pair[0], pair[1]);
    }
    asm("lock cmpxchg8b %0" : "+m"(pair[0]), "=@ccz"(was[0]) : "a"(7), "d"(0), "b"(5), "c"(6));
    printf("%d %lx\n", was[0], pair[0]);
    asm volatile("mfence; lfence; sfence; rep; nop; lock; addl $0, (%%rsp)" ::: "memory");
    asm volatile("pause # a comment");
    uint32_t ticks[2];
    asm volatile("rdtsc" : "=a"(ticks[0]), "=d"(ticks[1]));
    void *self;
    asm("movq %%fs:0, %0" : "=r"(self));
    printf("%d %d\n", __builtin_ia32_rdtsc() >= ((uint64_t)ticks[1] << 32 | ticks[0]), self == __builtin_thread_pointer());
}
