#pragma once
#include <sys/select.h>

struct timezone {
    int tz_minuteswest;
    int tz_dsttime;
};

struct itimerval {
    struct timeval it_interval;
    struct timeval it_value;
};

#define ITIMER_REAL 0
#define ITIMER_VIRTUAL 1
#define ITIMER_PROF 2

int gettimeofday(struct timeval *, void *);
int getitimer(int, struct itimerval *);
int setitimer(int, const struct itimerval *, struct itimerval *);
int utimes(const char *, const struct timeval *);

#ifdef __USE_MISC
int settimeofday(const struct timeval *, const struct timezone *);
#endif

#ifdef __USE_MISC
#define timerisset(a) ((a)->tv_sec || (a)->tv_usec)
#define timerclear(a) ((a)->tv_sec = (a)->tv_usec = 0)
#define timercmp(a, b, is) \
    ((a)->tv_sec == (b)->tv_sec ? (a)->tv_usec is (b)->tv_usec : (a)->tv_sec is (b)->tv_sec)
#define __timer(a, sign, b, result) \
    do { \
        (result)->tv_sec = (a)->tv_sec sign (b)->tv_sec; \
        (result)->tv_usec = (a)->tv_usec sign (b)->tv_usec; \
        if ((unsigned long)(result)->tv_usec >= 1000000) \
            (result)->tv_sec += sign 1, (result)->tv_usec -= sign 1000000; \
    } while (0)
#define timeradd(a, b, result) __timer(a, +, b, result)
#define timersub(a, b, result) __timer(a, -, b, result)
#endif
