// Streams on files, on pipes and in memory, and when their buffers are written.
#include "show.h"
#include <sys/stat.h>

static char b[10000];
static long size(FILE *f) { struct stat s; fstat(fileno(f), &s); return s.st_size; }

int main(void) {
    SHOW(fopen("none", "r") ? 0 : -1), SHOW(fopen("a", "q") ? 0 : -1);
    FILE *f = fopen("a", "w+");
    SHOW(fprintf(f, "%d apples\n%g pears\nrest", 12, 2.5)), SHOW(size(f)), SHOW(ftell(f));
    SHOW(fflush(f)), SHOW(size(f)), rewind(f);
    int n; double x; char word[9], *line = 0; size_t room;
    SHOW(fscanf(f, "%d %8s %lf", &n, word, &x)), SHOW(n), TEXT(word), SHOW(x * 2), SHOW(ftell(f));
    SHOW(lseek(fileno(f), 0, SEEK_CUR)), SHOW(fgetc(f)), SHOW(ungetc('_', f)), SHOW(ftell(f));
    TEXT(fgets(b, 4, f)), SHOW(getline(&line, &room, f)), SHOW(feof(f)), TEXT(fgets(b, 99, f));
    SHOW(feof(f)), SHOW(fgetc(f) == EOF), SHOW(fseek(f, -4, SEEK_END)), SHOW(feof(f));
    fpos_t place;
    SHOW(fgetpos(f, &place)), SHOW(fputs("REST!", f) >= 0), SHOW(fsetpos(f, &place));
    SHOW(fread(b, 2, 9, f)), SHOW(b[4]), SHOW(fclose(f));

    f = fopen("a", "a");
    SHOW(ftell(f)), SHOW(fgetc(f)), SHOW(ferror(f)), clearerr(f), SHOW(ferror(f));
    SHOW(fputc('x', f)), SHOW(ftell(f)), SHOW(freopen("b", "w+", f) == f), SHOW(fileno(f));
    for (int i = 0; i < 1500; i++) fprintf(f, "%d ", i);
    SHOW(size(f)), SHOW(fflush(0)), SHOW(size(f)), rewind(f);
    long sum = 0;
    while (fscanf(f, "%d", &n) == 1) sum += n;
    SHOW(sum), fclose(f);

    f = tmpfile();
    SHOW(fwrite(b, 1, 10000, f)), SHOW(size(f)), fclose(f);
    f = tmpfile();
    SHOW(setvbuf(f, 0, _IOLBF, 0)), fputs("one\ntwo", f), SHOW(size(f)), fclose(f);
    f = tmpfile();
    setbuf(f, 0), fputs("now", f), SHOW(size(f));
    flockfile(f), SHOW(ftrylockfile(f)), funlockfile(f), SHOW(putc_unlocked('!', f)), funlockfile(f);
    fclose(f);

    int ends[2];
    pipe2(ends, O_NONBLOCK);
    SHOW(fdopen(ends[0], "w") ? 0 : -1);
    FILE *in = fdopen(ends[0], "r"), *out = fdopen(ends[1], "w");
    fputs("first\nsecond\n", out), SHOW(fgetc(in)), SHOW(ferror(in)), SHOW(feof(in)), fflush(out);
    TEXT(fgets(b, 99, in)), SHOW(read(ends[0], b, 1)), SHOW(ftell(in)), fclose(out);
    TEXT(fgets(b, 99, in)), TEXT(fgets(b, 99, in)), SHOW(feof(in)), fclose(in);

    char *text;
    f = open_memstream(&text, &room);
    fprintf(f, "%s", "grows"), fflush(f), TEXT(text), fputs(" more", f), fclose(f), TEXT(text);
    SHOW(room);
    f = fmemopen(text, 8, "r");
    SHOW(fscanf(f, "%s", word)), TEXT(word), TEXT(fgets(b, 99, f)), SHOW(fileno(f)), fclose(f);
    f = fmemopen(word, 9, "w");
    fputs("ab", f), fclose(f), TEXT(word), free(text);

    fflush(stdout);
    int saved = dup(1);
    freopen("c", "w", stdout), puts("to the file"), fflush(stdout), dup2(saved, 1);
    freopen("c", "r", stdin), TEXT(fgets(b, 99, stdin)), SHOW(getchar() == EOF);
}
