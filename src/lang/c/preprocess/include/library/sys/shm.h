#pragma once
#include <sys/ipc.h>

struct shmid_ds {
    long __opaque[14];
};

#define SHM_RDONLY 0x1000
#define SHM_R 0x100
#define SHM_W 128

int shmget(key_t, size_t, int);
void *shmat(int, const void *, int);
int shmdt(const void *);
int shmctl(int, int, struct shmid_ds *);
