#pragma once
#include <stdint.h>
#include <bits/sigset.h>

struct signalfd_siginfo {
    uint32_t ssi_signo;
    int32_t ssi_errno;
    int32_t ssi_code;
    uint32_t ssi_pid;
    uint32_t ssi_uid;
    int32_t ssi_fd;
    uint32_t ssi_tid;
    uint32_t ssi_band;
    uint32_t ssi_overrun;
    uint32_t ssi_trapno;
    int32_t ssi_status;
    int32_t ssi_int;
    uint64_t ssi_ptr;
    uint64_t __pad[9];
};

#define SFD_CLOEXEC 0x80000
#define SFD_NONBLOCK 0x800

int signalfd(int, const __sigset_t *, int);
