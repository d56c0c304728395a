/* philosophers-ordered.conc, as a Spin user would write it. Pass -DN=12. */
bool fork[N];

active [N] proctype philosopher() {
    byte first = (_pid == N - 1 -> 0 : _pid);
    byte second = (_pid == N - 1 -> N - 1 : _pid + 1);
    do
    :: atomic { !fork[first] -> fork[first] = true }
       atomic { !fork[second] -> fork[second] = true }
       fork[second] = false;
       fork[first] = false
    od
}
