//! Private computation in a C program, against CPython on the same loops.

use std::path::Path;

use crate::measure::{self, dcps, geometric_mean, write};

/// A name, and a function `work` in C and in Python. The last two use memory that could be shared.
const LOOPS: [(&str, &str, &str); 6] = [
    (
        "integers",
        "long work(void) { long x = 1;
            for (long i = 0; i < 10000000; i++) x = (x * 31 + i) % 1000003;
            return x; }",
        "def work():
    x = 1
    for i in range(10000000): x = (x * 31 + i) % 1000003
    return x",
    ),
    (
        "floating point",
        "long work(void) { double sum = 0;
            for (int i = 1; i < 10000000; i++) sum += 1.0 / (i * 0.5 + 1.0);
            return sum * 1000; }",
        "def work():
    total = 0.0
    for i in range(1, 10000000): total += 1.0 / (i * 0.5 + 1.0)
    return int(total * 1000)",
    ),
    (
        "calls",
        "long fib(int n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }
        long work(void) { return fib(33); }",
        "def fib(n): return n if n < 2 else fib(n - 1) + fib(n - 2)
def work(): return fib(33)",
    ),
    (
        "a local array",
        "long work(void) { int a[500];
            for (int i = 0; i < 500; i++) a[i] = i;
            for (int round = 0; round < 10000; round++)
                for (int i = 1; i < 500; i++) a[i] = (a[i] + a[i - 1]) % 1009;
            return a[499]; }",
        ARRAY_IN_PYTHON,
    ),
    (
        "a global array (not private)",
        "int a[500];
        long work(void) {
            for (int i = 0; i < 500; i++) a[i] = i;
            for (int round = 0; round < 10000; round++)
                for (int i = 1; i < 500; i++) a[i] = (a[i] + a[i - 1]) % 1009;
            return a[499]; }",
        ARRAY_IN_PYTHON,
    ),
    (
        "a local whose address is taken (not private)",
        "void add(long *sum, long n) { *sum += n; }
        long work(void) { long sum = 0;
            for (long i = 0; i < 3000000; i++) add(&sum, i);
            return sum; }",
        "def add(total, n): total[0] += n
def work():
    total = [0]
    for i in range(3000000): add(total, i)
    return total[0]",
    ),
];

const ARRAY_IN_PYTHON: &str = "def work():
    a = list(range(500))
    for round in range(10000):
        for i in range(1, 500): a[i] = (a[i] + a[i - 1]) % 1009
    return a[499]";

/// dcps has to prove that the C loop gives the result that Python printed.
pub fn compare(folder: &Path) {
    println!("| loop | CPython s | dcps s | times as fast |\n|---|---|---|---|");
    let mut ratios = Vec::new();
    for (name, c, python) in LOOPS {
        write(folder, "loop.py", &format!("{python}\nprint(work())\n"));
        let theirs = measure::run(folder, "python3", &["loop.py"]);
        let main = format!("int main(void) {{ assert(work() == {}); }}", theirs.output.trim());
        write(folder, "loop.c", &format!("#include <assert.h>\n{c}\n{main}\n"));
        let ours = dcps(folder, "check loop.c --failure --timeout 120");
        assert_eq!(ours.status, 0, "{name}: {}", ours.output);
        let ratio = theirs.seconds / ours.seconds;
        println!("| {name} | {:.2} | {:.2} | {ratio:.2} |", theirs.seconds, ours.seconds);
        if !name.contains("not private") {
            ratios.push(ratio);
        }
    }
    println!(
        "\nOn the private loops, geometric mean: {:.2} times as fast",
        geometric_mean(&ratios)
    );
}
