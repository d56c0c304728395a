#pragma once
#include <features.h>

const unsigned short **__ctype_b_loc(void);
int isalnum(int);
int isalpha(int);
int isblank(int);
int iscntrl(int);
int isdigit(int);
int isgraph(int);
int islower(int);
int isprint(int);
int ispunct(int);
int isspace(int);
int isupper(int);
int isxdigit(int);
int tolower(int);
int toupper(int);

#ifdef __USE_XOPEN2K8
int isascii(int);
int toascii(int);
#endif

#define __is(character, class) ((*__ctype_b_loc())[(int)(character)] & (class))
#define isblank(character) __is(character, 0x1)
#define iscntrl(character) __is(character, 0x2)
#define ispunct(character) __is(character, 0x4)
#define isalnum(character) __is(character, 0x8)
#define isupper(character) __is(character, 0x100)
#define islower(character) __is(character, 0x200)
#define isalpha(character) __is(character, 0x400)
#define isdigit(character) __is(character, 0x800)
#define isxdigit(character) __is(character, 0x1000)
#define isspace(character) __is(character, 0x2000)
#define isprint(character) __is(character, 0x4000)
#define isgraph(character) __is(character, 0x8000)
#if defined __USE_MISC || defined __USE_XOPEN
#define isascii(character) (((character) & ~0x7f) == 0)
#define toascii(character) ((character) & 0x7f)
#endif
