// A courier rings the bell and only then leaves the parcel, so main can answer too early and wait for ever.
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

static int bell[2];
static atomic_int parcel;

static void *courier(void *unused) {
    write(bell[1], "!", 1);
    parcel = 1;
    return NULL;
}

int main(void) {
    pthread_t thread;
    char ring;
    pipe(bell);
    pthread_create(&thread, NULL, courier, NULL);
    while (!parcel)
        read(bell[0], &ring, 1);
    pthread_join(thread, NULL);
}
