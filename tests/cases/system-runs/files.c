// Descriptors, offsets, names and folders.
#include "show.h"
#include <dirent.h>
#include <sys/stat.h>
#include <sys/uio.h>

static char b[64];
static struct stat s;

int main(void) {
    umask(022);
    SHOW(open("none", O_RDONLY));
    SHOW(open("a", O_RDWR | O_CREAT | O_EXCL, 0666));
    SHOW(open("a", O_RDWR | O_CREAT | O_EXCL, 0666));
    SHOW(write(3, "hello world", 11)), SHOW(read(3, b, 5)), SHOW(lseek(3, -5, SEEK_CUR));
    SHOW(dup(3)), SHOW(read(4, b, 3)), SHOW(read(3, b + 3, 9)), TEXT(b);
    SHOW(lseek(3, -20, SEEK_END)), SHOW(pwrite(3, "!", 1, 14)), SHOW(pread(4, b, 60, 9));
    SHOW(b[2] + b[4]), SHOW(lseek(3, 0, SEEK_CUR));
    SHOW(fstat(3, &s)), SHOW(s.st_size), SHOW(s.st_mode), SHOW(s.st_nlink);
    SHOW(close(3)), SHOW(close(3)), SHOW(read(3, b, 1)), SHOW(open("./a", O_WRONLY | O_APPEND));
    SHOW(write(3, "end", 3)), SHOW(lseek(3, 0, SEEK_CUR)), SHOW(read(3, b, 1));
    SHOW(fcntl(3, F_GETFL)), SHOW(fcntl(3, F_SETFL, O_NONBLOCK)), SHOW(fcntl(3, F_GETFL));
    SHOW(fcntl(3, F_DUPFD_CLOEXEC, 20)), SHOW(fcntl(20, F_GETFD)), SHOW(dup2(20, 7));
    SHOW(fcntl(7, F_GETFD)), SHOW(dup2(7, 7)), SHOW(dup3(7, 7, 0)), SHOW(dup2(9, 7));
    SHOW(ftruncate(4, 4)), SHOW(ftruncate(4, 8)), SHOW(pread(4, b, 60, 0)), SHOW(b[5]), TEXT(b);
    struct iovec parts[] = {{"ab", 2}, {"", 0}, {"cde", 3}}, into[] = {{b, 1}, {b + 2, 9}};
    SHOW(lseek(4, 0, SEEK_SET)), SHOW(writev(4, parts, 3)), SHOW(preadv(4, into, 2, 0)), TEXT(b);
    SHOW(unlink("a")), SHOW(access("a", F_OK)), SHOW(fstat(4, &s)), SHOW(s.st_nlink);
    SHOW(pread(4, b, 2, 0)), SHOW(unlink("a"));

    SHOW(mkdir("d", 0777)), SHOW(mkdir("d", 0777)), SHOW(mkdir("x/y", 0777)), SHOW(mkdir("d/e/", 0700));
    SHOW(close(creat("d/f", 0600))), SHOW(open("d/f/g", O_RDONLY)), SHOW(open("d", O_WRONLY));
    SHOW(stat("d/e/../f", &s)), SHOW(s.st_mode), SHOW(stat("d/f/", &s)), SHOW(stat("", &s));
    SHOW(rmdir("d")), SHOW(rmdir("d/f")), SHOW(unlink("d/e")), SHOW(rename("d", "d/e/d"));
    SHOW(rename("d/f", "d/e")), SHOW(rename("d/e", "d/f")), SHOW(rename("d/f", "d/e/a longer name"));
    SHOW(rename("d/e", "d/h")), SHOW(access("d/h/a longer name", R_OK | W_OK));
    int folder = open("d/h", O_RDONLY | O_DIRECTORY);
    SHOW(read(folder, b, 1)), SHOW(close(openat(folder, "n", O_CREAT | O_WRONLY, 0644)));
    DIR *list = opendir("d/h");
    int letters = 0, plain = 0;
    for (struct dirent *entry; (entry = readdir(list));)
        letters += strlen(entry->d_name), plain += entry->d_type == DT_REG;
    SHOW(letters), SHOW(plain), SHOW(closedir(list)), SHOW(opendir("none") ? 0 : -1);
    SHOW(chdir("d/h")), TEXT(strrchr(getcwd(0, 0), '/')), SHOW(remove("n")), SHOW(chdir("../.."));
    char name[] = "tXXXXXX", other[] = "tXXXXXX", bad[] = "tXXX";
    SHOW(mkstemp(name) > 0), SHOW(mkstemp(other) > 0), SHOW(!strcmp(name, other)), SHOW(mkstemp(bad));
    int null = open("/dev/null", O_RDWR), zero = open("/dev/zero", O_RDONLY);
    SHOW(write(null, b, 9)), SHOW(read(null, b, 9)), SHOW(read(zero, b, 9)), SHOW(b[0]);
}
