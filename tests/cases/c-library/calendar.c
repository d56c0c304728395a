/* Clocks that are refused, and calendar time. */
#include "prelude.h"

int main(void) {
    struct timespec t, bad = {0, 1000000000}, none = {0, 0};
    SHOW(clock_gettime(999, &t));
    SHOW(clock_getres(999, &t));
    SHOW(timespec_get(&t, 9));
    SHOW(timespec_get(&t, TIME_UTC));
    SHOW(nanosleep(&bad, NULL));
    SHOW(clock_nanosleep(999, 0, &none, NULL));
    SHOW(clock_nanosleep(CLOCK_THREAD_CPUTIME_ID, 0, &none, NULL));
    SHOW(clock_nanosleep(CLOCK_MONOTONIC_RAW, 0, &none, NULL));
    SHOW(clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &none, NULL));
    char line[400];
    time_t moments[] = {0, -1, 951782400, 951868799, 1104537600, 1230508800, 4107542400, -2208988801};
    for (int i = 0; i < 8; i++) {
        struct tm parts;
        gmtime_r(&moments[i], &parts);
        strftime(line, sizeof line, "%a %A %b %B|%c|%C %d %D %e %F %g %G %H %I %j %k %l %m %M", &parts);
        puts(line);
        strftime(line, sizeof line, "%p %P %r %R %s %S %T %u %U %V %w %W %x %X %y %z %Z %% %-d %_m %^a", &parts);
        puts(line);
        printf("%s%d\n", ctime(&moments[i]), timegm(&parts) == moments[i]);
    }
    struct tm odd = {.tm_year = 123, .tm_mon = 14, .tm_mday = -3, .tm_hour = 49, .tm_sec = -1};
    printf("%ld\n", mktime(&odd));
    printf("%s%d %s\n", asctime(&odd), odd.tm_yday, odd.tm_zone);
    SHOW(strftime(line, 4, "%Y", &odd));
    time_t far = LONG_MAX;
    SHOW(gmtime(&far));
    SHOW(gmtime(&moments[0]) == localtime(&moments[1]));
}
