/* election.conc, as a Spin user would write it. Pass -DN=5. */
#define ELECTED (N + 1)

chan queue[N] = [N] of { byte };
byte leaders;

proctype node(chan inbox, outbox; byte number) {
    byte message;
    xr inbox;
    xs outbox;
    outbox ! number;
    do
    :: inbox ? message;
       if
       :: message == ELECTED ->
          if :: number != N -> outbox ! ELECTED :: else fi;
          break
       :: message == number ->
          leaders++;
          assert(leaders == 1 && number == N);
          outbox ! ELECTED
       :: message > number && message != ELECTED -> outbox ! message
       :: else
       fi
    od
}

init {
    byte i, number, skipped;
    bool is_taken[N];
    atomic {
        for (i : 0 .. N - 1) {
            /* Any number that is free: the one with so many free ones before it. */
            select (skipped : 0 .. N - 1 - i);
            number = 1;
            do
            :: is_taken[number - 1] -> number++
            :: !is_taken[number - 1] && skipped > 0 -> number++; skipped--
            :: else -> break
            od;
            is_taken[number - 1] = true;
            run node(queue[i], queue[(i + 1) % N], number)
        }
    }
}
