// Values of every kind, for the debugger to show. It ends in a deadlock.
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>

typedef struct account {
    char name[12];
    long balance;
    pthread_mutex_t lock;
    struct account *next;
} account;

account savings = {"savings", 100}, *head;
struct order { account *to; int amount; } orders[2];
int *amount = &orders[1].amount;
struct order *end = orders + 2;
struct { unsigned low : 3; int high : 5; union { int number; float real; }; } packed;
enum { RED, GREEN } colour = GREEN;
sem_t forks[2];
const char *greeting = "hi\n";
float ratio = 0.1f;
__thread int own = 4;

void *allocate(size_t size) { return calloc(1, size); }

void *work(void *argument) {
    pthread_mutex_lock(&((account *)argument)->lock);
    return NULL;
}

void *(*start)(void *) = work;

int main(int argc, char **argv) {
    pthread_t thread;
    int local[3] = {1, 2, 3};
    orders[0] = (struct order){&savings, 5};
    packed.high = -3;
    packed.real = 1.5;
    sem_init(&forks[0], 0, 0), sem_init(&forks[1], 0, 2);
    sem_trywait(&forks[0]);
    head = malloc(sizeof *head);
    head->next = allocate(sizeof *head);
    head->next->balance = 6;
    int *gone = malloc(4);
    free(gone);
    account *spare = allocate(sizeof *spare);
    pthread_mutex_lock(&spare->lock);
    pthread_create(&thread, NULL, start, spare);
    pthread_join(thread, NULL);
}
