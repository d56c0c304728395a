//! How time and memory grow with the question.

use std::path::Path;

use crate::measure::{dcps, write};

type Generator = fn(usize) -> String;

/// Two recursive threads take turns. They need K = rungs − 1, and get one less.
fn ladder(rungs: usize) -> String {
    let rung = |n: usize| {
        format!(
            "ping{n} | l -> ping{n} | l l\nping{n} | l -> pong{n} | l\npong{n} | r -> pong{n} | r r\npong{n} | r -> ping{} | r\n",
            n + 1
        )
    };
    format!(
        "start boot | main\ntarget ping{rungs}\nbound {}\nboot | main -> ping0 | l spawn r\n{}",
        rungs - 2,
        (0..rungs).map(rung).collect::<String>()
    )
}

/// A stack's height is 1 modulo `modulus` when it is built, and would have to be 0 modulo 3 when it
/// is counted.
fn residue(modulus: usize) -> String {
    let push = |n: usize| format!("push{n} | f -> push{} | f f\n", (n + 1) % modulus);
    let count = "count0 | f -> count1 |\ncount1 | f -> count2 |\ncount2 | f -> count0 |\ncount0 | bottom -> done |\n";
    let head = "start boot | main\ntarget done\nboot | main -> push0 | f bottom spawn helper\npush0 | f -> wait | f\nwait | helper -> count0 |\n";
    format!("{head}{count}{}", (0..modulus).map(push).collect::<String>())
}

fn mutex(k: usize) -> String {
    include_str!("../../examples/mutex.dcps").replace("bound 1", &format!("bound {k}"))
}

pub fn bounds_and_states(folder: &Path) {
    println!("| family | size | seconds | against the smallest |\n|---|---|---|---|");
    let families: [(&str, Generator, [usize; 3]); 3] = [
        ("ladder, rungs", ladder, [9, 30, 90]),
        ("residue, modulus", residue, [30, 99, 300]),
        ("mutex, K", mutex, [5, 15, 50]),
    ];
    for (name, model, sizes) in families {
        let times = sizes.map(|size| {
            write(folder, "m.dcps", &model(size));
            let ran = dcps(folder, "check m.dcps --timeout 60");
            assert_eq!(ran.status, 0, "{name} {size}");
            ran.seconds
        });
        let joined = |cells: [String; 3]| cells.join(", ");
        let (seconds, ratios) = (
            times.map(|time| format!("{time:.3}")),
            times.map(|time| format!("{:.1}", time / times[0])),
        );
        println!(
            "| {name} | {} | {} | {} |",
            joined(sizes.map(|size| size.to_string())),
            joined(seconds),
            joined(ratios)
        );
    }
}

pub fn chain(folder: &Path) {
    let drain = include_str!("../../tests/cases/chain/drain-16-exp2-2.cp");
    write(folder, "drain.cp", drain);
    write(folder, "huge.cp", &drain.replace("exp2(2)", "exp3(20)"));
    for level in ["kill-dcps", "inherit"] {
        let ran = dcps(folder, &format!("translate huge.cp --to {level}"));
        println!(
            "exp3(20) to {level}: {} lines in {:.2} s",
            ran.output.lines().count(),
            ran.seconds
        );
    }
    let (checked, replayed) =
        (dcps(folder, "check drain.cp --witness w.ron --json"), dcps(folder, "replay w.ron"));
    assert_eq!((checked.status, replayed.status), (1, 0));
    let ratio = checked.seconds / replayed.seconds;
    println!(
        "witness of {} steps: {:.2} s, {ratio:.2} of its replay, {:.0} MB",
        checked.json("steps"),
        checked.seconds,
        checked.megabytes()
    );
}

/// Opens each format at a large size and at ten times that.
pub fn sizes(folder: &Path) {
    let formats: [(&str, &str, Generator, &str); 9] = [
        ("dcps", "start g0 | a\n", |n| format!("g{n} | a -> g{} | a b\n", n + 1), ""),
        (
            "cp",
            "bound exp2(1)\n",
            |n| if n % 20 == 0 { "inc x;\n".to_owned() } else { String::new() },
            "halt",
        ),
        (
            "rnp",
            "depth 2 main {\n",
            |n| if n % 20 == 0 { "inc x;\n".to_owned() } else { String::new() },
            "halt }",
        ),
        (
            "tdpn",
            "alphabet 0\ninit 0 0\nfinal 0 0\nmove { start p\naccept p\n",
            |n| format!("p -> q{n} : 0 0\nq{n} -> p : 0 0\n"),
            "}",
        ),
        (
            "spec",
            "vars x y rules\n",
            |_| "x >= 1 -> x' = x - 1, y' = y + 1;\n".to_owned(),
            "init x = 1, y = 0",
        ),
        (
            "pnml",
            "<pnml><net>\n",
            |n| {
                format!(
                    "<place id='p{n}'/><transition id='t{n}'/><arc source='p{n}' target='t{n}'/>\n"
                )
            },
            "</net></pnml>",
        ),
        ("tts", "1000000 2\n", |n| format!("{n} 0 -> {} 1\n", n + 1), ""),
        ("pds", "2\nPDA 0 1\n", |n| format!("0 {n} -> 1 {} 0\n", n + 1), ""),
        ("conc", "global x: bool = false; proc main() {\n", |_| "x = !x;\n".to_owned(), "}"),
    ];
    write(folder, "m.init", "0|0");
    write(folder, "nothing.txt", "");
    println!("| format | seconds | at ten times the size: time | memory |\n|---|---|---|---|");
    for (format, head, item, tail) in formats {
        let _ = std::fs::remove_file(folder.join("m.spec"));
        let [usual, large] = [20_000, 200_000].map(|items| {
            write(
                folder,
                &format!("m.{format}"),
                &format!("{head}{}{tail}", (0..items).map(item).collect::<String>()),
            );
            dcps(folder, &format!("run m.{format} --script nothing.txt"))
        });
        assert_eq!((usual.status, large.status), (0, 0), "{format}");
        println!(
            "| {format} | {:.3} | ×{:.1} | ×{:.1} |",
            usual.seconds,
            large.seconds / usual.seconds,
            large.bytes / usual.bytes
        );
    }
}
