// The environment, options, and calls that change nothing.
#include "show.h"
#include <getopt.h>
#include <locale.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/utsname.h>
#include <syslog.h>

static int flag;
static const struct option names[] = {
    {"verbose", no_argument, &flag, 7}, {"version", no_argument, 0, 'V'},
    {"size", required_argument, 0, 's'}, {"colour", optional_argument, 0, 'c'}, {0},
};

static void parse(int kind, const char *letters, const char *line) {
    char *words[16] = {"tool"};
    int count = 1, letter, index = -1;
    for (char *word = strtok(strdup(line), " "); word; word = strtok(0, " ")) words[count++] = word;
    optind = 0;
    while ((letter = kind == 0 ? getopt(count, words, letters)
                : (kind == 1 ? getopt_long : getopt_long_only)(count, words, letters, names, &index)) != -1)
        printf("%d(%s %d %d %d) ", letter, optarg ? optarg : "-", optind, index, strchr("?:", letter) && letter ? optopt : flag);
    printf("| %d:", optind);
    for (int i = 1; i < count; i++) printf(" %s", words[i]);
    puts("");
}

int main(void) {
    clearenv();
    TEXT(getenv("A")), SHOW(setenv("A", "1", 0)), SHOW(setenv("A", "2", 0)), TEXT(getenv("A"));
    SHOW(setenv("AB", "x=y", 1)), SHOW(setenv("A", "3", 1)), SHOW(setenv("A=", "", 1));
    static char own[] = "C=4";
    putenv(own), own[2] = '5', TEXT(getenv("C")), SHOW(unsetenv("A")), SHOW(unsetenv(""));
    for (char **entry = environ; *entry; entry++) puts(*entry);

    setbuf(stdout, 0), dup2(1, 2);
    parse(1, "ab:c::", "one -ab x two --size=3 --size 4 --verb -c -cq - -- -a");
    parse(1, "ab:", "--ver --nothing --version=1 -z --col=red --colour x --size");
    parse(1, ":b:", "x -q --size"), parse(1, "b:", "x -b"), parse(1, "+a", "-a x -a");
    parse(1, "-a", "x -a y"), parse(2, "ab:s", "-size 1 -ab2 -s -vers -q");
    parse(0, "ab:", "-a x -b y z -a"), parse(0, "ab:", "-ab 1 x");

    char name[16];
    SHOW(prctl(PR_SET_NAME, "a name that is too long")), prctl(PR_GET_NAME, name), TEXT(name);
    struct rlimit limit = {0, 0};
    SHOW(setrlimit(RLIMIT_CORE, &limit)), SHOW(getrlimit(RLIMIT_CORE, &limit)), SHOW(limit.rlim_max);
    SHOW(getrlimit(99, &limit)), SHOW(setpriority(PRIO_PROCESS, 0, 19)), SHOW(nice(1));
    TEXT(setlocale(LC_ALL, "")), TEXT(setlocale(LC_ALL, "no such"));
    SHOW(setlogmask(LOG_MASK(LOG_EMERG))), syslog(LOG_DEBUG, "%d", 1), closelog();
    struct utsname system;
    uname(&system), TEXT(system.sysname), TEXT(system.machine);
}
