// Prints a call, its result, and errno if it failed.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static long shown(const char *text, long result) {
    printf("%s = %ld%s%s\n", text, result, result < 0 ? " " : "", result < 0 ? strerror(errno) : "");
    errno = 0;
    return result;
}
#define SHOW(call) shown(#call, (long)(call))
#define TEXT(call) ({ const char *text = (call); printf("%s = %s\n", #call, text ? text : "null"); })
