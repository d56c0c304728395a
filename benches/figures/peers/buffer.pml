/* buffer.c, as a Spin user would write it. Pass -DN=3. */
#define SIZE 3
#define ITEMS 2

byte slot[SIZE], head, count, sum, done;
bool m;
/* A bit for each process that sleeps on the condition. */
short not_full, not_empty;

inline lock() { atomic { !m -> m = true } }
inline wait(c) {
    atomic { c = c | (1 << _pid); m = false };
    atomic { !(c & (1 << _pid)) && !m -> m = true }
}

active [N] proctype produce() {
    byte i;
    for (i : 1 .. ITEMS) {
        lock();
        do :: count == SIZE -> wait(not_full) :: else -> break od;
        atomic {
            slot[(head + count) % SIZE] = _pid + 1;
            count++;
            not_empty = 0
        };
        m = false
    };
    done++
}

active [N] proctype consume() {
    byte i;
    for (i : 1 .. ITEMS) {
        lock();
        do :: count == 0 -> wait(not_empty) :: else -> break od;
        atomic {
            assert(slot[head] != 0);
            sum = sum + slot[head];
            slot[head] = 0;
            head = (head + 1) % SIZE;
            count--;
            not_full = 0
        };
        m = false
    };
    done++
}

active proctype check() {
    done == 2 * N;
    assert(sum == ITEMS * N * (N + 1) / 2)
}
