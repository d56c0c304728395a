/* The objects of pthread.h. */
#pragma once
typedef unsigned long pthread_t;
typedef unsigned pthread_key_t;
typedef int pthread_once_t;
typedef volatile int pthread_spinlock_t;

struct __pthread_mutex_s {
    int __lock;
    unsigned __count;
    int __owner;
    unsigned __nusers;
    int __kind;
};

typedef union {
    struct __pthread_mutex_s __data;
    char __size[40];
    long __align;
} pthread_mutex_t;

typedef union {
    char __size[48];
    long __align;
} pthread_cond_t;

typedef union {
    char __size[56];
    long __align;
} pthread_rwlock_t;

typedef union {
    char __size[32];
    long __align;
} pthread_barrier_t;

typedef union {
    char __size[56];
    long __align;
} pthread_attr_t;

typedef union {
    char __size[4];
    int __align;
} pthread_mutexattr_t;

typedef union {
    char __size[4];
    int __align;
} pthread_condattr_t;

typedef union {
    char __size[8];
    long __align;
} pthread_rwlockattr_t;

typedef union {
    char __size[4];
    int __align;
} pthread_barrierattr_t;
