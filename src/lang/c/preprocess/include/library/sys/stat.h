#pragma once
#include <bits/stat.h>
#define S_ISDIR(mode) (((mode) & 0170000) == S_IFDIR)
#define S_ISCHR(mode) (((mode) & 0170000) == S_IFCHR)
#define S_ISBLK(mode) (((mode) & 0170000) == S_IFBLK)
#define S_ISREG(mode) (((mode) & 0170000) == S_IFREG)
#define S_ISLNK(mode) (((mode) & 0170000) == S_IFLNK)
#define S_ISSOCK(mode) (((mode) & 0170000) == S_IFSOCK)
#define S_ISFIFO(mode) (((mode) & 0170000) == S_IFIFO)

#ifdef __USE_MISC
#define ACCESSPERMS 0777
#define ALLPERMS 07777
#define DEFFILEMODE 0666
#endif

int stat(const char *, struct stat *);
int fstat(int, struct stat *);
int chmod(const char *, mode_t);
int fchmod(int, mode_t);
mode_t umask(mode_t);
int mkdir(const char *, mode_t);
int mkfifo(const char *, mode_t);

#ifdef __USE_XOPEN2K8
int lstat(const char *, struct stat *);
int fstatat(int, const char *, struct stat *, int);
int mkdirat(int, const char *, mode_t);
int utimensat(int, const char *, const struct timespec *, int);
int futimens(int, const struct timespec *);
#endif
