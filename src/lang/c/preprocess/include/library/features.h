/* Which parts of the library a program has asked to see. */
#pragma once
#if !defined __STRICT_ANSI__ && !defined _POSIX_SOURCE && !defined _POSIX_C_SOURCE \
    && !defined _XOPEN_SOURCE && !defined _ISOC99_SOURCE && !defined _ISOC11_SOURCE \
    || defined _GNU_SOURCE || defined _BSD_SOURCE || defined _SVID_SOURCE
#undef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE 1
#endif
#ifdef _GNU_SOURCE
#undef _XOPEN_SOURCE
#define _XOPEN_SOURCE 700
#define __USE_GNU 1
#endif
#ifdef _XOPEN_SOURCE
#define __USE_XOPEN 1
#endif
#ifdef _DEFAULT_SOURCE
#undef _POSIX_C_SOURCE
#define _POSIX_C_SOURCE 200809L
#define __USE_MISC 1
#endif
#if defined _POSIX_C_SOURCE || defined _XOPEN_SOURCE
#define __USE_XOPEN2K8 1
#endif
#ifndef _POSIX_C_SOURCE
#if _XOPEN_SOURCE + 0 >= 700
#define _POSIX_C_SOURCE 200809L
#elif _XOPEN_SOURCE + 0 >= 600
#define _POSIX_C_SOURCE 200112L
#else
#define _POSIX_C_SOURCE 199506L
#endif
#endif
#define __GNU_LIBRARY__ 6
#define __GLIBC__ 2
#define __GLIBC_MINOR__ 36
#define __GLIBC_PREREQ(major, minor) (2036 >= (major) * 1000 + (minor))
#define __GNUC_PREREQ(major, minor) (__GNUC__ * 1000 + __GNUC_MINOR__ >= (major) * 1000 + (minor))
#define __WORDSIZE 64
#include <sys/cdefs.h>
