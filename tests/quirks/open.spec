# `free` is left out of init, so it is arbitrary. Line ends are only spaces.
vars a b
  free gift
rules
  true -> gift' = gift + 1;
  a >= 1 -> ;
  a >= 1, free >= 5
    -> a' = a - 1, b' = b + 1;
init a in [0, 2], b = 0, gift = 0
target b >= 3,
       gift >= 1 b >= 2, gift >= 4
invariants a = 1, b = 1
