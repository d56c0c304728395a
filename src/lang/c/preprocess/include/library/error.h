#pragma once

void error(int __status, int __errnum, const char *__format, ...); /* (__status, __errnum,
    __format) int __status; int __errnum; const char *__format;
void error_at_line(int __status, int __errnum, const char *__fname, unsigned __line,
    const char *__format, ...); /* (__status, __errnum, __fname, __line, __format) int __status; int __errnum; const char *__fname; unsigned __line; const char *__format;
