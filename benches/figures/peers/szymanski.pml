/* szymanski.conc, as a Spin user would write it. Pass -DN=4; at most 8. */
byte flag[N], inside;

#define through(i) (i < N && flag[i % N] == 4)

active [N] proctype contender() {
    byte other;
    do
    :: flag[_pid] = 1;
       for (other : 0 .. N - 1) { flag[other] < 3 }
       flag[_pid] = 3;
       for (other : 0 .. N - 1) {
           if
           :: flag[other] == 1 ->
              flag[_pid] = 2;
              through(0) || through(1) || through(2) || through(3) ||
                  through(4) || through(5) || through(6) || through(7);
              break
           :: else
           fi
       }
       flag[_pid] = 4;
       other = 0;
       do
       :: other < _pid -> flag[other] < 2; other++
       :: else -> break
       od;
       inside++;
       assert(inside == 1);
       inside--;
       for (other : _pid + 1 .. N - 1) { flag[other] < 2 || flag[other] == 4 }
       other = 0;
       flag[_pid] = 0
    od
}
