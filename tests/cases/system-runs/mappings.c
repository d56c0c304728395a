// mmap and its kin.
#include "show.h"
#include <sys/mman.h>

enum { PAGE = 4096, RW = PROT_READ | PROT_WRITE, FRESH = MAP_PRIVATE | MAP_ANONYMOUS };

int main(void) {
    SHOW(mmap(0, 0, RW, FRESH, -1, 0)), SHOW(mmap(0, 1, RW, MAP_PRIVATE, 9, 0));
    char *m = mmap(0, 256 << 20, PROT_NONE, FRESH | MAP_NORESERVE, -1, 0);
    SHOW((long)m % PAGE), SHOW(mprotect(m, 4 * PAGE - 1, RW)), SHOW(mprotect(m + 1, 1, RW));
    for (int i = 0; i < 4; i++) m[i * PAGE + 9] = i + 1;
    SHOW(madvise(m + PAGE, 1, MADV_DONTNEED)), SHOW(m[9]), SHOW(m[PAGE + 9]), SHOW(m[2 * PAGE + 9]);
    SHOW(munmap(m + 2 * PAGE, PAGE)), SHOW(mprotect(m + 2 * PAGE, PAGE, RW)), SHOW(m[3 * PAGE + 9]);
    SHOW((char *)mmap(m + 2 * PAGE, 2 * PAGE, RW, FRESH | MAP_FIXED, -1, 0) - m);
    SHOW(m[2 * PAGE + 9] + m[3 * PAGE + 9]), SHOW(madvise(m, 256 << 20, MADV_DONTNEED)), SHOW(m[9]);
    SHOW(munmap(m, 0)), SHOW(munmap(m, 256 << 20));

    int fd = open("a", O_RDWR | O_CREAT, 0600), reading = open("a", O_RDONLY);
    write(fd, "first", 5), pwrite(fd, "second", 6, PAGE);
    SHOW(mmap(0, 5, RW, MAP_SHARED, reading, 0)), SHOW(mmap(0, 5, RW, MAP_PRIVATE, fd, 1));
    m = mmap(0, 5, RW, MAP_PRIVATE, reading, PAGE), m[0] = 'S', TEXT(m);
    m = mmap(0, 2 * PAGE, PROT_READ, MAP_SHARED, fd, 0), close(fd), TEXT(m), TEXT(m + PAGE);
}
