// Layout, bit-fields, initialisers, and structs as values.
#include <stddef.h>
#include <stdio.h>
#include <string.h>

#define LAYOUT(type) printf("%s: %zu %zu\n", #type, sizeof(type), _Alignof(type))

struct bits { char c; int low : 3; unsigned mid : 30; int : 0; _Bool on : 1; long far : 40; };
struct __attribute__((packed)) tight { char c; long l; unsigned a : 3; unsigned long b : 64; };
#pragma pack(push, 2)
struct even { char c; long l; int a : 20, b : 20; };
#pragma pack(pop)
struct roomy { char c; _Alignas(32) int i; };
struct mixed { int tag; union { int i; struct { short lo, hi; }; }; char name[4]; };
struct flexible { int count; long items[]; };
struct point { int x, y; };
struct large { int cells[2000]; };

struct mixed table[] = { 1, 2, "abc", { .hi = 3, "wxyz" }, [4].name[1] = 'q', 'r' };
struct flexible three = { 3, { 10, 20, 30 } };
int grid[3][3] = { [0 ... 2][1 ... 2] = 7, [1] = { 5 }, 6 };
const int seven = 7;
int *inside = &grid[1][0] + 3, eight = seven + 1, *literal = (int[]){ 4, 5 } + 1;
const char *words[] = { "one", "three" + 2, &"four"[1] };
struct bits flags = { .mid = -1, 1, -2, .low = 5 };
struct large first, second;

struct point flipped(struct point p) { return (struct point){ p.y, p.x }; }
struct mixed named(void) { return table[0]; }
int last_cell(struct large copy) { return copy.cells[1999]++; }

void dump(const void *object, size_t size) {
    for (size_t i = 0; i < size; i++) printf("%02x", ((const unsigned char *)object)[i]);
    puts("");
}

int main(void) {
    LAYOUT(struct bits); LAYOUT(struct tight); LAYOUT(struct even); LAYOUT(struct roomy);
    LAYOUT(struct flexible); LAYOUT(_Atomic struct point); LAYOUT(max_align_t);
    printf("%zu %zu\n", offsetof(struct mixed, hi), offsetof(struct mixed, name[2]));
    dump(table, sizeof table); dump(grid, sizeof grid); dump(&flags, sizeof flags);
    printf("%ld %d %d %d %s %s\n", three.items[2], *inside, eight, *literal, words[1], words[2]);

    static struct tight tight;
    tight.a = 15; tight.b = 0x8123456789abcdef;
    dump(&tight, sizeof tight);
    struct bits own = { .low = 3 };
    printf("%d ", own.low++); printf("%d ", own.low); printf("%d ", (own.mid = -1) - (1 << 30));
    printf("%d ", own.low -= 1); printf("%d\n", own.on = 2);

    struct point p = { 1, 2 }, q = p, path[3] = { p, [2].y = 9 };
    p = flipped(p);
    q = (struct point){ .y = q.x, .x = q.y + 10 };
    printf("%d %d %d %d %d %d\n", p.x, q.x, q.y, path[0].y, path[1].x, (p.x ? path[2] : q).y);
    printf("%c %d\n", named().name[1], flipped(flipped(p)).y);
    printf("%s\n", named().name);

    first.cells[1999] = 42;
    struct large local = second = first;
    first = local;
    printf("%d %d\n", last_cell(local), last_cell(first));

    int calls = 0, same[4] = { [0 ... 3] = ++calls };
    char text[12] = "hi", exact[2] = "hi", braced[] = { "long enough" };
    union { float f; unsigned u; } pun = { 1.5f };
    printf("%d %d %d %c %zu %x\n", calls, same[1], text[11], exact[1], sizeof braced, pun.u);
}
