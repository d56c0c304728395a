//! A program means what it means on x86-64 Linux with glibc, whatever `cc` and its headers are.

use std::collections::BTreeMap;

use crate::support::{Folder, can_use, files_in, project};

const TARGETS: [&str; 3] = ["aarch64-macos", "x86_64-linux-musl", "aarch64-linux-gnu"];
const HEADERS: &str = "src/lang/c/preprocess/include";

fn has(folder: &Folder, command: &str) -> bool {
    can_use(command, folder.shell(command).status == 0)
}

/// clang, and Zig's compiler with the headers of each other system.
fn compilers(folder: &Folder) -> Vec<String> {
    let mut compilers = Vec::from_iter(has(folder, "clang --version").then(|| "clang".to_owned()));
    let find = "python3 -c 'import ziglang; print(ziglang.__path__[0])'";
    if has(folder, find) {
        let zig = folder.shell(find).out;
        compilers.extend(TARGETS.map(|target| format!("{}/zig cc -target {target}", zig.trim())));
    }
    compilers
}

#[test]
fn other_compilers_and_headers_give_the_same_verdicts() {
    let folder = Folder::new();
    let mut files = files_in("examples");
    files.retain(|path| path.extension().is_some_and(|it| it == "c"));
    files.extend(
        ["lawful", "weak-once"].map(|it| project(&format!("tests/cases/trust/{it}.c")).into()),
    );
    let compilers = compilers(&folder);
    for file in files {
        let answer = |cc: &str| {
            let line = format!("CC='{cc}' dcps check --json --no-warnings '{}'", file.display());
            let report = folder.shell(&line).json();
            ["verdict", "kind", "line", "lines"].map(|key| report[key].clone())
        };
        let expected = answer("cc");
        assert_ne!(expected[0], "unknown", "{file:?}");
        for cc in &compilers {
            assert_eq!(answer(cc), expected, "{file:?} with {cc}");
        }
    }
}

#[test]
fn a_file_that_was_preprocessed_for_another_target_is_refused_by_name() {
    let folder = Folder::with(&["examples/bank.c"]);
    let foreign = compilers(&folder).into_iter().filter(|cc| cc.contains("-target"));
    for (cc, name) in foreign.zip(["macOS", "musl", "AArch64"]) {
        folder.shell(&format!("{cc} -E bank.c > bank.i")).ok();
        folder.dcps(&["check", "bank.i"]).refused(name);
    }
}

/// Every header that a program would name, as lines of C.
fn includes() -> String {
    let folders = ["", "arpa/", "linux/", "netinet/", "sys/"];
    let in_folder = |folder: &'static str| {
        let files = files_in(&format!("{HEADERS}/library/{folder}")).into_iter();
        let names =
            files.filter(|path| path.is_file()).map(|it| it.file_name().unwrap().to_owned());
        names.map(move |name| format!("#include <{folder}{}>\n", name.display()))
    };
    folders.into_iter().flat_map(in_folder).collect()
}

#[test]
fn our_own_headers_have_the_constants_and_layouts_of_the_real_ones() {
    let folder = Folder::new();
    let target = "echo '#include <features.h>' | gcc -dM -E - | grep -E 'define __(x86_64__|GLIBC__) ' | wc -l";
    if !can_use("gcc and glibc for x86-64", folder.shell(target).out.trim() == "2") {
        return;
    }
    let own = project(HEADERS);
    let ours = format!("gcc -w -D_GNU_SOURCE -nostdinc -I'{own}/library' -I'{own}/compiler'");
    folder.write("all.c", includes());
    let macros = folder.shell(&format!("{ours} -dM -E all.c")).ok().out;
    let mut program = includes() + "int main(void) {\n";
    let mut show =
        |name: &str| program += &format!("printf(\"{name}=%lld\\n\", (long long)({name}));\n");
    for (name, value) in
        macros.lines().filter_map(|it| it.strip_prefix("#define ")?.split_once(' '))
    {
        let is_number =
            value.trim_start_matches(['(', '-']).starts_with(|it: char| it.is_ascii_digit());
        let is_constant =
            name.starts_with(|it: char| it.is_ascii_uppercase()) && !name.contains('(');
        if is_constant && is_number && !value.contains(['.', ',']) {
            show(name);
        }
    }
    let types = "pthread_mutex_t,pthread_cond_t,pthread_rwlock_t,pthread_barrier_t,pthread_attr_t,\
        sem_t,sigset_t,jmp_buf,fd_set,cpu_set_t,siginfo_t,struct stat,struct sigaction,struct tm,\
        struct timespec,struct timeval,struct pollfd,struct epoll_event,struct rlimit,struct dirent";
    types.split(',').for_each(|ty| show(&format!("sizeof({ty})")));
    let fields = "stat,st_size stat,st_mode sigaction,sa_flags sigaction,sa_mask tm,tm_isdst";
    fields.split(' ').for_each(|field| show(&format!("__builtin_offsetof(struct {field})")));
    folder.write("values.c", program + "}\n");
    let values = |compiler: &str| -> BTreeMap<String, String> {
        let printed = folder.shell(&format!("{compiler} values.c -o values && ./values")).ok().out;
        let pairs = printed.lines().filter_map(|line| line.split_once('='));
        pairs.map(|(name, value)| (name.to_owned(), value.to_owned())).collect()
    };
    let real = values("gcc -w -D_GNU_SOURCE");
    let mut differing = values(&ours);
    differing.retain(|name, value| real[name] != *value);
    assert!(real.len() > 500 && differing.is_empty(), "of {}: {differing:?}", real.len());
}
