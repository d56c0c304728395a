//! The sequential language and library of C, and how its sources are read and refused.

use serde_json::{Value, json};

use crate::support::{Folder, Ran, files_in};

/// The one outcome of a program with one thread.
#[track_caller]
fn outcome(folder: &Folder, arguments: &[&str]) -> Value {
    let listed = folder.dcps(&[&["outcomes", "--json"], arguments].concat()).ok().json();
    assert_eq!(listed["outcomes"].as_array().map(Vec::len), Some(1), "{listed}");
    listed["outcomes"][0].clone()
}

#[track_caller]
fn prints(folder: &Folder, arguments: &[&str], expected: &str) {
    assert_eq!(outcome(folder, arguments)["output"], expected, "{arguments:?}");
}

fn check(name: &str, text: &str) -> Ran {
    let folder = Folder::new();
    folder.write(name, text);
    folder.dcps(&["check", name])
}

/// Each `.out` file is what gcc's build of the program prints.
#[test]
fn programs_print_what_they_do_under_gcc() {
    let files = files_in("tests/cases/c-language");
    for program in files.iter().filter(|path| path.extension().unwrap() == "c") {
        let expected = std::fs::read_to_string(program.with_extension("out")).unwrap();
        let found = outcome(&Folder::new(), &[program.to_str().unwrap()]);
        let found = found["output"].as_str().unwrap();
        for (found, expected) in found.lines().zip(expected.lines()) {
            assert_eq!(found, expected, "{}", program.display());
        }
        assert_eq!(found, expected, "{}", program.display());
    }
}

#[test]
fn units_link_with_headers_defines_arguments_and_input() {
    let folder = Folder::new();
    folder.shell("mkdir 'my include' parts").ok();
    folder.write(
        "my include/sum.h",
        "extern int total;\ninline int twice(int x) { return 2 * x; }\n",
    );
    folder.write("parts/step.h", "#define STEP (N + 1)\n");
    folder.write(
        "parts/sum.c",
        "#include <sum.h>\n#define NAME \"step.h\"\n#include NAME\n\
         int total = 100; static int own = 1;\n\
         void add(int x) { total += twice(x) + STEP * own; }\n",
    );
    folder.write(
        "main file.c",
        "#include <stdio.h>\n#include <stdlib.h>\n#include \"sum.h\"\nstatic int own = 7;\n\
         int main(int argc, char **argv) {\n\
           char *line = NULL; size_t size; int x;\n\
           getline(&line, &size, stdin);\n\
           while (scanf(\"%d\", &x) == 1) add(x);\n\
           printf(\"%s%d %d %s %s\\n\", line, total, own, argv[argc - 1], __FILE__);\n\
           return atoi(argv[1]);\n}\n",
    );
    folder.write("input.txt", "title\n10 20\n");
    let options = ["-I", "my include", "-D", "N=2", "--stdin", "input.txt", "--", "4", "last"];
    let found = outcome(&folder, &[&["main file.c", "parts/sum.c"], &options[..]].concat());
    assert_eq!(found, json!({"output": "title\n166 7 last main file.c\n", "exit": 4}));
}

/// The search tries a step on a memory that forgets what the step writes.
#[test]
fn the_first_rand_is_glibcs_in_every_search() {
    let folder = Folder::new();
    folder.write("a.i", "int main() {\n int x = 1;\n assert(rand() == 1804289383);\n}");
    folder.dcps(&["check", "--all", "a.i"]).ok();
}

#[test]
fn sources_and_headers_read_the_same_however_they_are_saved() {
    let header = "// café\n#define WORD \\\n \"é\"\n";
    let main =
        "#include \"word.h\"\nint main() {\n\tputs(WORD); // naïve\n printf(\"%d\", __LINE__);\n}";
    let savings: [fn(&str) -> Vec<u8>; 5] = [
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| text.replace('\n', "\r").into(),
        |text| text.replace(' ', "\u{a0}").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.chars().map(|latin| latin as u8).collect(),
    ];
    for save in savings {
        let folder = Folder::new();
        folder.write("word.h", save(header));
        folder.write("main.c", save(main));
        prints(&folder, &["main.c"], "é\n4");
    }
}

#[test]
fn a_preprocessed_file_keeps_its_lines_and_needs_no_compiler() {
    let folder = Folder::new();
    folder.write(
        "a.c",
        "#include <assert.h>\n#include <stdlib.h>\nint main() {\n assert(abs(2) < 1);\n}\n",
    );
    folder.shell("cc -E -O2 a.c -o a.i && cc -E -P a.c -o bare.i && mv a.c b.c").ok();
    let without_cc =
        |file| folder.shell(&format!("d=$(command -v dcps); PATH= $d check --json {file}"));
    assert_eq!(without_cc("a.i").json()["line"], 4);
    assert_eq!(without_cc("bare.i").json()["kind"], "failure");
    without_cc("b.c").refused("cannot run the C preprocessor `cc`");
}

#[test]
fn errors_point_into_the_source() {
    let cases = [
        ("int main() {\n  int b = 2\n  return b;\n}", "2:12", "expected `;` before `return`"),
        ("int count;\nint main() {  /* x */   return  cuont; }", "2:33", "did you mean `count`?"),
        ("#define ID(x) x\nint main() { return ID(1) +   ID(nope); }", "2:34", "`nope` is not"),
        ("int main() {\n pthread_t t; }", "2:2", "add `#include <pthread.h>`"),
        ("struct s { int a; } *p;\nint main() { p.a = 1; }", "2:16", "use `->`"),
        ("int f(int);\nint main() { f(1, 2); }", "2:14", "`f` takes 1 argument, not 2"),
        ("const int n = 1;\nint main() { n++; }", "2:15", "cannot change a `const`"),
        ("int n;\nint m = n;\nint main() {}", "2:9", "must start with a constant"),
        ("int f() {}\nint f() {}\nint main() {}", "2:5", "`f` is defined twice"),
        ("int f(int);\nlong f(int);", "2:6", "was declared as `int (int)`"),
        ("typedef int t;\ntypedef long t;", "2:14", "was declared as `int`"),
        ("void f(struct s *);\nstruct s;\nvoid f(struct s *);", "3:6", "list of parameters"),
        ("int f();\nstatic int f();", "2:12", "is `static` here"),
        ("#define ID(x) x\n#define BAD nope\nint a = ID(1), b = BAD;", "3:20", "`nope` is not"),
        ("int main() {\n goto out; }", "2:7", "there is no label `out`"),
        ("int main() {\n puts(“a”); }", "2:7", "use plain quotes"),
        ("int main() {\n if (1) {\n}", "1:12", "this `{` is not closed"),
        ("\n#include \"gone.h\"", "2:10", "cannot find the header `gone.h`"),
        ("\n#error no way", "2:2", "no way"),
        ("#include <iostream>", "1:10", "this is C++"),
        ("class A { public: int x; };", "1:1", "this is C++"),
    ];
    for (text, place, cause) in cases {
        let ran = check("bad.c", text);
        assert!(ran.err.contains(&format!("--> bad.c:{place}\n")), "{text}: {ran:?}");
        ran.refused(cause);
    }
    check("a.c", "int puts(int);\n#include <stdio.h>").refused("| extern int puts (const char *");
    check("a.cpp", "int main() {}").refused("a.cpp is C++");
    check("a.c", "int f() {}").refused("there is no function `main` in a.c");
}

#[test]
fn each_error_is_told_once() {
    let ran = check("a.i", "int main() {\n thing x;\n x = 1;\n y = 2;\n y++;\n return 1 +;\n}");
    let lines: Vec<&str> =
        ran.err.lines().filter_map(|line| line.strip_prefix(" --> a.i:")).collect();
    assert_eq!(lines, ["2:2", "4:2", "6:12"], "{ran:?}");
}

#[test]
fn depth_is_limited_but_length_is_not() {
    let around = |open: &str, middle: &str, close: &str, count: usize| {
        format!("int x; int main() {{ {}{middle}{}; }}", open.repeat(count), close.repeat(count))
    };
    let shapes =
        [("(", "x", ")"), ("{", ";", "}"), ("!", "x", ""), ("x=", "1", ""), ("({", "x", ";})")];
    for (open, middle, close) in shapes {
        check("a.i", &around(open, middle, close, 200)).ok();
        check("a.i", &around(open, middle, close, 20_000)).refused("deeper than the limit");
    }
    check("a.i", &around("1|x|", "x", "", 4_900)).ok();
    check("a.i", &around("x+", "x", "", 20_000)).refused("limit of 10,000 operators");
    check("a.i", &around("if (x) ; else ", "", "", 3_000)).ok();
    check("a.i", &format!("int {}p;", "*".repeat(5_000))).refused("deeper than the limit");
    check("a.i", "char a[] = { [0 ... 1 << 28] = 1 };").refused("more than the limit");
}

#[test]
fn what_is_not_modelled_stops_only_the_run_that_gets_there() {
    let cases = [
        ("asm(\"cpuid\");", "inline assembly"),
        ("extern int elsewhere; return elsewhere;", "`elsewhere`"),
        ("_Complex double z = 1; z *= z;", "`_Complex`"),
    ];
    for (statement, what) in cases {
        let program = |test| format!("int main() {{\n if ({test}) {{ {statement} }}\n}}");
        check("a.i", &program(0)).ok();
        let ran = check("a.i", &program(1));
        assert!(ran.status == 3 && ran.out.contains(what), "{ran:?}");
    }
}
