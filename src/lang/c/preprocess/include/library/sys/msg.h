#pragma once
#include <sys/ipc.h>

struct msqid_ds {
    long __opaque[15];
};

int msgget(key_t, int);
int msgsnd(int, const void *, size_t, int);
ssize_t msgrcv(int, void *, size_t, long, int);
int msgctl(int, int, struct msqid_ds *);
