/* counter-locked.c, as a Spin user would write it. Pass -DN=12. */
bool lock;
byte count, finished;

active [N] proctype add() {
    byte i;
    for (i : 1 .. 2) {
        atomic { !lock -> lock = true }
        count++;
        lock = false
    }
    atomic { finished++; assert(finished < N || count == 2 * N) }
}
