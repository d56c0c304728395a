// Tellers post entries to accounts. Each FAULT breaks one entry near the end:
// 1 reads a total in one critical section and writes it in the next, 2 reads it with no lock,
// 3 takes three locks in a circle, and 4 is 1 at the very last entry.
#include <assert.h>
#include <pthread.h>

#ifndef SIZE
#define SIZE 6000
#endif
#define TELLERS 4
#define ACCOUNTS 3

static pthread_mutex_t desk = PTHREAD_MUTEX_INITIALIZER, book = PTHREAD_MUTEX_INITIALIZER;
static struct account { pthread_mutex_t lock; long balance; } accounts[ACCOUNTS];
static int next_entry, rates[64];
static long posted;

static void lock(pthread_mutex_t *mutex) { pthread_mutex_lock(mutex); }
static void unlock(pthread_mutex_t *mutex) { pthread_mutex_unlock(mutex); }

static long interest(int entry) {
    long sum = 0;
    for (int i = 0; i < 64; i++)
        sum += rates[i] * (entry % 7);
    return sum % 100;
}

static void transfer(int from, int to, long amount) {
    lock(&accounts[from].lock);
    lock(&accounts[to].lock);
    accounts[from].balance -= amount;
    accounts[to].balance += amount;
    unlock(&accounts[to].lock);
    unlock(&accounts[from].lock);
}

static void *teller(void *unused) {
    for (;;) {
        lock(&desk);
        int entry = next_entry++;
        unlock(&desk);
        if (entry >= SIZE) return unused;
        long amount = interest(entry);
        if (FAULT == 3 && entry == SIZE - 9) transfer(2, 0, amount);
        else transfer(entry % 2, entry % 2 + 1, amount);
        if (FAULT == 2 && entry == SIZE - 40) amount = posted;
        if ((FAULT == 1 && entry == SIZE - 30) || (FAULT == 4 && entry == SIZE - 1)) {
            lock(&book);
            long before = posted;
            unlock(&book);
            lock(&book);
            posted = before + 1;
            unlock(&book);
            continue;
        }
        lock(&book);
        posted++;
        unlock(&book);
    }
}

int main(void) {
    pthread_t tellers[TELLERS];
    for (int i = 0; i < 64; i++) rates[i] = i * i;
    for (int i = 0; i < ACCOUNTS; i++) pthread_mutex_init(&accounts[i].lock, NULL);
    for (int i = 0; i < TELLERS; i++) pthread_create(&tellers[i], NULL, teller, NULL);
    for (int i = 0; i < TELLERS; i++) pthread_join(tellers[i], NULL);
    assert(posted == SIZE);
}
