// Readers share a table of counted entries, which grows once, late. Each FAULT breaks that moment:
// 1 frees an entry that is still in use, 2 looks at the table's size before taking its lock,
// and 3 lets two threads both decide to grow it.
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>

#ifndef SIZE
#define SIZE 2000
#endif
#define READERS 4

struct entry { int users, is_evicted, data[40]; };

static pthread_rwlock_t layout = PTHREAD_RWLOCK_INITIALIZER;
static pthread_mutex_t counts = PTHREAD_MUTEX_INITIALIZER;
static struct entry **table;
static int slots = 4, lookups, growths;

static void fill(int from) {
    table = realloc(table, slots * sizeof *table);
    for (int i = from; i < slots; i++) table[i] = calloc(1, sizeof **table);
}

static void grow(void) {
    pthread_rwlock_wrlock(&layout);
    pthread_mutex_lock(&counts);
    if (FAULT == 3 || growths == 0) {
        struct entry *old = table[0];
        old->is_evicted = 1;
        if (FAULT == 1 || old->users == 0) free(old);
        table[0] = calloc(1, sizeof **table);
        slots *= 2;
        fill(slots / 2);
        growths++;
    }
    pthread_mutex_unlock(&counts);
    pthread_rwlock_unlock(&layout);
}

static void *reader(void *unused) {
    for (int key = 0; key < SIZE; key++) {
        int slot = FAULT == 2 && key == SIZE - 1 ? key % slots : 0;
        pthread_rwlock_rdlock(&layout);
        pthread_mutex_lock(&counts);
        struct entry *entry = table[(slot + key) % slots];
        entry->users++;
        int is_full = ++lookups > READERS * SIZE - 20 && growths == 0;
        pthread_mutex_unlock(&counts);
        pthread_rwlock_unlock(&layout);
        int sum = 0;
        for (int i = 0; i < 40; i++)
            sum += entry->data[i];
        pthread_mutex_lock(&counts);
        if (--entry->users == 0 && entry->is_evicted) free(entry);
        pthread_mutex_unlock(&counts);
        if (is_full) grow();
    }
    return unused;
}

int main(void) {
    pthread_t readers[READERS];
    fill(0);
    for (int i = 0; i < READERS; i++) pthread_create(&readers[i], NULL, reader, NULL);
    for (int i = 0; i < READERS; i++) pthread_join(readers[i], NULL);
    assert(growths == 1);
}
