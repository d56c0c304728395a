#pragma once
#include <signal.h>
#include <bits/status.h>

pid_t wait(int *);
pid_t waitpid(pid_t, int *, int);
