/* The types that most headers of POSIX bring. */
#pragma once
#include <bits/integers.h>
#include <bits/times.h>
typedef long ssize_t;
typedef long off_t;
typedef long off64_t;
typedef unsigned uid_t;
typedef unsigned gid_t;
typedef unsigned useconds_t;
typedef long suseconds_t;
