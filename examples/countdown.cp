# A counter program: count up to 2, then down to 0. Its counters may not pass exp2(0) = 2.
# dcps turns it into a recursive net program, that into a net, and that into threads.
bound exp2(0)

inc x; inc x;
test: if x = 0 then goto end else goto down;
down: dec x;
goto test;
end: halt
