/* ring.conc, as a Spin user would write it. Pass -DN=5. */
byte tokens[N] = 1;
byte room[N] = 1;
bool busy[N];
bit passed[N];

inline down(s) { atomic { s > 0 -> s-- } }
inline up(s) { s++ }

active [N] proctype station() {
    do
    :: down(tokens[_pid]);
       up(room[_pid]);
       assert(!busy[_pid]);
       busy[_pid] = true;
       passed[_pid] = 1 - passed[_pid];
       busy[_pid] = false;
       down(room[(_pid + 1) % N]);
       up(tokens[(_pid + 1) % N])
    od
}
