/* mcs.c, as a Spin user would write it. Pass -DN=4. */
#define NONE 255

byte next[N] = NONE, tail = NONE, inside;
bool is_locked[N];

active [N] proctype contend() {
    byte before;
    do
    :: next[_pid] = NONE;
       atomic { before = tail; tail = _pid }
       if
       :: before != NONE ->
          is_locked[_pid] = true;
          atomic { next[before] = _pid; before = 0 }
          !is_locked[_pid]
       :: else -> before = 0
       fi;
       inside++;
       assert(inside == 1);
       inside--;
       if
       :: next[_pid] == NONE ->
          if
          :: atomic { tail == _pid -> tail = NONE }
          :: tail != _pid -> next[_pid] != NONE; is_locked[next[_pid]] = false
          fi
       :: else -> is_locked[next[_pid]] = false
       fi
    od
}
