/* filter.conc, as a Spin user would write it. Pass -DN=4. */
byte level[N], last[N], inside;

active [N] proctype contender() {
    byte stage, other;
    for (stage : 1 .. N - 1) {
        level[_pid] = stage;
        last[stage] = _pid;
        for (other : 0 .. N - 1) {
            if
            :: other == _pid
            :: else -> (level[other] < stage || last[stage] != _pid)
            fi
        }
    }
    atomic { inside++; assert(inside <= 1) }
    inside--;
    level[_pid] = 0
}
