#pragma once
#include <bits/basics.h>
#ifdef __USE_MISC
#include <strings.h>
#endif

void *memcpy(void *, const void *, size_t);
void *memmove(void *, const void *, size_t);
void *memset(void *, int, size_t);
int memcmp(const void *, const void *, size_t);
void *memchr(const void *, int, size_t);
char *strcpy(char *, const char *);
char *strncpy(char *, const char *, size_t);
char *strcat(char *, const char *);
char *strncat(char *, const char *, size_t);
int strcmp(const char *, const char *);
int strncmp(const char *, const char *, size_t);
size_t strlen(const char *);
int strcoll(const char *, const char *);
size_t strxfrm(char *, const char *, size_t);
char *strchr(const char *, int);
char *strrchr(const char *, int);
size_t strcspn(const char *, const char *);
size_t strspn(const char *, const char *);
char *strpbrk(const char *, const char *);
char *strstr(const char *, const char *);
char *strtok(char *, const char *);
char *strtok_r(char *, const char *, char **);
char *strerror(int);

#ifdef __USE_XOPEN2K8
void *memccpy(void *, const void *, int, size_t);
char *stpcpy(char *, const char *);
char *stpncpy(char *, const char *, size_t);
char *strdup(const char *);
char *strndup(const char *, size_t);
size_t strnlen(const char *, size_t);
char *strsignal(int);
#endif

#ifdef __USE_MISC
char *strsep(char **, const char *);
void explicit_bzero(void *, size_t);
#endif

#ifdef __USE_GNU
void *memrchr(const void *, int, size_t);
void *memmem(const void *, size_t, const void *, size_t);
void *mempcpy(void *, const void *, size_t);
char *strchrnul(const char *, int);
char *strcasestr(const char *, const char *);
int strverscmp(const char *, const char *);
void *rawmemchr(const void *, int);
#endif

#ifdef __USE_GNU
char *strerror_r(int, char *, size_t);
#define strdupa(text) \
    ({ const char *__text = (text); strcpy(__builtin_alloca(strlen(__text) + 1), __text); })
#elif defined __USE_XOPEN2K8
int strerror_r(int, char *, size_t) __asm__("__xpg_strerror_r");
#endif
