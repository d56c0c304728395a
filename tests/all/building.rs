//! gcc's flags, `compile_commands.json`, and what a program leaves undefined.

use serde_json::json;

use crate::support::{Folder, project};

#[track_caller]
fn output(folder: &Folder, arguments: &str) -> String {
    let listed = folder.shell(&format!("dcps outcomes --json {arguments}")).ok().json();
    listed["outcomes"][0]["output"].as_str().unwrap().to_owned()
}

fn printing(folder: &Folder, name: &str, before: &str, value: &str) {
    let main = format!("int main(void) {{ printf(\"%ld\", (long)({value})); return 0; }}");
    folder.write(name, format!("#include <stdio.h>\n{before}\n{main}\n"));
}

#[test]
fn flags_mean_what_they_do_to_gcc() {
    let folder = Folder::new();
    folder.shell("mkdir quoted system plain").ok();
    for (name, number) in [("quoted", 1), ("plain", 2), ("system", 3)] {
        folder.write(&format!("{name}/h.h"), format!("#define H {number}\n"));
    }
    folder.write("first.h", "#define N 8\n");
    printing(&folder, "n.c", "#ifndef N\n#define N 0\n#endif", "N");
    printing(&folder, "quoted.c", "#include \"h.h\"", "H");
    printing(&folder, "angled.c", "#include <h.h>", "H");
    printing(&folder, "year.c", "", "__STDC_VERSION__");
    for (arguments, expected) in [
        ("n.c -DN=5 -UN", "0"),
        ("n.c -U N -D N=5", "5"),
        ("n.c -include first.h", "8"),
        ("n.c -pthread -O2 -g3 -Wall -Wl,-z,now -pedantic -fPIC -march=native -lm -L lib", "0"),
        ("quoted.c -isystem system -Iplain -iquote quoted", "1"),
        ("angled.c -isystem system -Iplain -iquote quoted", "2"),
        ("angled.c -isystem system -iquote quoted", "3"),
        ("year.c -std=c99", "199901"),
        ("-std=gnu11 year.c", "201112"),
    ] {
        assert_eq!(output(&folder, arguments), expected, "{arguments}");
    }
    for flag in ["-funsigned-char", "-m32", "-fshort-enums", "-fopenmp", "-std=c++17", "-zzz"] {
        folder.dcps(&["check", "n.c", flag]).refused(flag);
    }
}

/// A program of two sources, with a third that it does not need.
fn build() -> Folder {
    let folder = Folder::new();
    folder.shell("mkdir build src 'my include'").ok();
    folder.write("my include/part.h", "int part(void);\n");
    printing(&folder, "src/main.c", "#include <part.h>", "part() + N");
    folder.write("src/part.c", "int part(void) { return N; }\n");
    folder.write("src/spare.c", "int spare(void) { return 0; }\n");
    let command =
        "touch ran; cc -DN=1 '-I../my include' -fplugin=./none.so -o out -c ../src/main.c";
    let entries = json!([
        {"directory": folder.path().join("build"), "file": "../src/main.c", "command": command},
        {"directory": "..", "file": "src/part.c", "arguments": ["cc", "-D", "N=20", "src/part.c"]},
        {"directory": "..", "file": "src/spare.c", "command": "cc src/spare.c"},
    ]);
    folder.write("build/compile_commands.json", format!("{entries:#}"));
    folder
}

#[test]
fn each_source_takes_its_flags_from_the_database() {
    let folder = build();
    let named = "src/main.c src/part.c --compile-commands build/compile_commands.json";
    assert_eq!(output(&folder, named), "21");
    assert_eq!(output(&folder, "--compile-commands build"), "21");
    let chosen = folder.dcps(&["check", "--compile-commands", "build"]).ok();
    assert!(chosen.err.contains("gives the program src/main.c src/part.c\n"), "{chosen:?}");
    assert_eq!(folder.shell("ls . build | grep -c '^ran\\|^out'").out, "0\n");
}

#[test]
fn a_trace_needs_neither_the_database_nor_the_sources() {
    let folder = build();
    folder.shell(
        "dcps check --compile-commands build --expect-exit 7 --witness w.ron; rm -r build src my*",
    );
    assert_eq!(folder.dcps(&["replay", "w.ron", "--json"]).ok().json()["status"], "target");
}

#[test]
fn several_programs_are_listed() {
    let folder = build();
    folder.write("src/spare.c", "int main(void) { return 0; }\n");
    let ran = folder.dcps(&["check", "--compile-commands", "build"]);
    assert!(
        ran.err.contains("src/main.c src/part.c") && ran.err.contains("src/spare.c"),
        "{ran:?}"
    );
    ran.refused("has 2 programs");
}

#[test]
fn a_broken_database_is_refused() {
    let folder = build();
    let entry = |rest: &str| format!(r#"[{{"directory": ".", "file": "src/main.c"{rest}}}]"#);
    for (text, cause) in [
        (String::new(), "it is empty"),
        ("[\n{\"directory\": 3}]".to_owned(), "db.json:2:"),
        ("{}".to_owned(), "not a compilation database"),
        ("[]".to_owned(), "has no entry for src/main.c"),
        (entry(""), "neither `command` nor `arguments`"),
        (entry(r#", "command": "cc -D'x""#), "a quote in the command is not closed"),
        (entry(r#", "command": "cc -m32""#), "`-m32`"),
        (entry(r#", "command": "cc @flags""#), "there is no file"),
    ] {
        folder.write("db.json", text);
        folder.dcps(&["check", "src/main.c", "--compile-commands", "db.json"]).refused(cause);
    }
    let check = ["check", "src/main.c", "--compile-commands", "src"];
    folder.dcps(&check).refused("compile_commands.json");
}

#[test]
fn a_stop_says_whose_function_it_is() {
    let folder = Folder::new();
    let missing = folder.dcps(&["check", &project("tests/cases/told/missing-source.c")]);
    assert_eq!(missing.status, 3);
    assert!(missing.out.contains("no file defines `my_helper`"), "{missing:?}");
    for name in ["fork", "execv", "socket", "dlopen"] {
        folder.write("a.c", format!("int {name}();\nint main(void) {{ {name}(); }}\n"));
        let said = folder.dcps(&["check", "a.c"]).out.replace('\n', " ");
        let expected = format!("`{name}` is not modelled: it is the system's, and you may define");
        assert!(said.contains(&expected), "{said}");
    }
    folder.write("own.c", "int dlopen(void) { return 0; }\n");
    folder.dcps(&["check", "a.c", "own.c"]).ok();
}

#[test]
fn info_lists_all_that_a_run_could_stop_at() {
    let folder = Folder::new();
    folder.write(
        "a.c",
        "#include <unistd.h>\nvoid mine(void), unused(void);\nvoid never(void) { unused(); }\n\
         int main(void) {\n  int ends[2]; pipe(ends);\n  if (fork()) mine();\n  asm(\"cpuid\");\n}\n",
    );
    let gap = |name, kind, line| json!({"name": name, "kind": kind, "file": "a.c", "line": line});
    let assembly = gap("inline assembly with `cpuid`", "construct", 7);
    assert_eq!(
        folder.dcps(&["info", "a.c", "--json"]).ok().json()["not_modelled"],
        json!([gap("fork", "system", 6), gap("mine", "missing", 6), assembly])
    );
}
