#pragma once
#include <features.h>

void err(int, const char *, ...);
void errx(int, const char *, ...);
void warn(const char *, ...);
void warnx(const char *, ...);
void verr(int, const char *, __builtin_va_list);
void verrx(int, const char *, __builtin_va_list);
void vwarn(const char *, __builtin_va_list);
void vwarnx(const char *, __builtin_va_list);
