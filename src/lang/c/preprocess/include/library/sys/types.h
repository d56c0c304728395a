#pragma once
#include <bits/locks.h>
#include <bits/posix.h>
typedef unsigned long dev_t;
typedef unsigned long ino_t;
typedef unsigned long nlink_t;
typedef unsigned mode_t;
typedef long blksize_t;
typedef long blkcnt_t;
typedef unsigned id_t;
typedef int key_t;
typedef long register_t;
typedef __uint8_t u_int8_t;
typedef __uint16_t u_int16_t;
typedef __uint32_t u_int32_t;
typedef __uint64_t u_int64_t;
#ifdef __USE_MISC
#include <endian.h>
#include <sys/select.h>
typedef unsigned char u_char;
typedef unsigned short u_short;
typedef unsigned short ushort;
typedef unsigned int u_int;
typedef unsigned int uint;
typedef unsigned long u_long;
typedef unsigned long ulong;
typedef long loff_t;
typedef char *caddr_t;
#endif
