// Promotions, conversions and operators of every width.
#include <limits.h>
#include <stdint.h>
#include <stdio.h>

#define SHOW(x) printf("%s = %lld (%zu, %s)\n", #x, (long long)(x), sizeof(x), SIGN(x))
#define SIGN(x) ((__typeof__(x))-1 < 0 ? "signed" : "unsigned")

enum small { ZERO, FIVE = 5, SIX };
enum wide { FAR = 1L << 40 };
enum __attribute__((packed)) tiny { LAST = 200 };

int main(void) {
    signed char c = -7;
    unsigned char byte = 250;
    unsigned short half = 65535;
    unsigned u = 4000000000u;
    long l = -3;
    unsigned long ul = -3;
    _Bool truth = 256;
    SHOW(c / 2); SHOW(c % 2); SHOW(c >> 1); SHOW(byte + byte); SHOW(~byte); SHOW(-half);
    SHOW(u + u); SHOW(u * 3); SHOW(u + l); SHOW(c < u); SHOW(l < u); SHOW(l < ul); SHOW(-u);
    SHOW(ul / 2); SHOW(ul >> 60); SHOW(1LL + ul); SHOW(u << 4); SHOW(c << 3L); SHOW(truth + 0);
    SHOW(2147483647); SHOW(2147483648); SHOW(0x80000000); SHOW(0777ul); SHOW(0b101); SHOW('\377');
    SHOW('ab'); SHOW(L'é'); SHOW(u'\x100'); SHOW(1 ? c : u); SHOW(INT_MIN / 2); SHOW(SIX);
    SHOW((enum small)1); SHOW(FAR); SHOW((enum tiny)LAST); SHOW((short)u); SHOW((int8_t)byte);
    byte += 10; c *= 40; half++; truth--; u /= -1; l %= 2u;
    SHOW(byte); SHOW(c); SHOW(half); SHOW(truth + 0); SHOW(u); SHOW(l);

    float f = 16777217;
    double d = -2.75;
    long double e = 1;
    SHOW((int)d); SHOW((unsigned)3e9); SHOW((unsigned long)(d * -4e18)); SHOW((long)f);
    c = 10; c *= 1.55; SHOW(c);
    printf("%.17g %.17g %.17g %g\n", f / 3, f / 3.0, (double)ul, -(d - d));
    printf("%.25Lf %Lg %d\n", e / 3, e * ul - 18446744073709551600.0L, e + 0x1p-60L > 1);
    double nan = (d - d) / (d - d);
    printf("%d %d %d %d\n", nan == nan, nan != nan, !(nan < 1), nan ? 1 : 0);

    unsigned __int128 big = (unsigned __int128)ul * ul;
    __int128 debt = -(__int128)ul * 5;
    SHOW((long)(big >> 64)); SHOW((long)(big % 1000003)); SHOW((int)(debt / ul)); SHOW(debt < 0);
    printf("%g\n", (double)debt);

    int sum;
    long product;
    SHOW(+__builtin_add_overflow(INT_MAX, 1, &sum)); SHOW(sum);
    SHOW(+__builtin_mul_overflow(ul, 2, &product)); SHOW(+__builtin_sub_overflow(0u, 1, &sum));
    SHOW(__builtin_popcountl(ul)); SHOW(__builtin_clz(byte)); SHOW(__builtin_ctzll(byte));
    SHOW(__builtin_ffs(half)); SHOW(__builtin_bswap32(0x01020304)); SHOW(__builtin_bswap16(byte));
}
