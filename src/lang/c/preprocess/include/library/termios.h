#pragma once
#include <features.h>
typedef unsigned char cc_t;
typedef unsigned speed_t;
typedef unsigned tcflag_t;

struct termios {
    tcflag_t c_iflag;
    tcflag_t c_oflag;
    tcflag_t c_cflag;
    tcflag_t c_lflag;
    cc_t c_line;
    cc_t c_cc[32];
    speed_t c_ispeed;
    speed_t c_ospeed;
};

#define NCCS 32
#define VMIN 6
#define VTIME 5
#define BRKINT 2
#define ICRNL 0x100
#define INPCK 16
#define ISTRIP 32
#define IXON 0x400
#define OPOST 1
#define ONLCR 4
#define CS8 48
#define ISIG 1
#define ICANON 2
#define ECHO 8
#define ECHONL 64
#define IEXTEN 0x8000
#define TCSANOW 0
#define TCSADRAIN 1
#define TCSAFLUSH 2
#define TCIFLUSH 0

int tcgetattr(int, struct termios *);
int tcsetattr(int, int, const struct termios *);
int tcflush(int, int);
int tcdrain(int);

#ifdef __USE_MISC
void cfmakeraw(struct termios *);
#endif
