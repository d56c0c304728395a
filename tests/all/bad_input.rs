//! What is refused, at which line, and that a refusal needs little memory.

use crate::support::{Folder, files_in};

/// Checks a file under a cap of 1 GiB of data.
fn refuses(name: &str, text: &str, line: usize, cause: &str) {
    let folder = Folder::new();
    folder.write(name, text);
    let ran = folder.shell(&format!("ulimit -d 1048576; dcps translate {name} --to dcps"));
    assert!(line == 0 || ran.err.contains(&format!("{name}:{line}:")), "line {line}: {ran:?}");
    ran.refused(cause);
}

#[test]
fn what_threads_cannot_express_is_refused_by_name() {
    let spec =
        |rule: &str, target: &str| format!("vars x y\nrules\n{rule};\ninit x = 1\ntarget {target}");
    refuses("n.spec", &spec("x >= 1 -> x' = x + y", "y >= 1"), 3, "transfer");
    refuses("n.spec", &spec("x >= 1 -> x' = 0", "y >= 1"), 3, "reset");
    refuses("n.spec", &spec("x = 0 -> y' = y + 1", "y >= 1"), 3, "zero test");
    refuses("n.spec", &spec("x >= 1 -> ", "y = 1"), 5, "exact marking");
    refuses("n.tts", "2 2\n0 0 -> 1 1\n0 1 ~> 1 0", 3, "broadcast");
    refuses("n.pds", "2\nPDA 0 1\n0 0 -> 1", 3, "a symbol or `-`");
    let pnml = |element: &str| {
        format!("<pnml><net><place id='p'/><transition id='t'/>\n{element}\n</net></pnml>")
    };
    refuses("n.pnml", &pnml("<arc source='p' target='t' type='inhibitor'/>"), 2, "inhibitor");
    refuses(
        "n.pnml",
        &pnml("<arc source='p' target='t'><type value='inhibitor'/></arc>"),
        2,
        "inhibitor",
    );
    refuses(
        "n.pnml",
        &pnml("<arc source='p' target='t'><arctype><text>reset</text></arctype></arc>"),
        2,
        "reset",
    );
    refuses("n.pnml", &pnml("<inhibitorArc source='p' target='t'/>"), 2, "inhibitor");
    refuses(
        "n.pnml",
        &pnml("<place id='q'><capacity><value>2</value></capacity></place>"),
        2,
        "capacity",
    );
    refuses(
        "n.pnml",
        &pnml("<place id='q'><initialMarking><value>Red,1,Blue,2</value></initialMarking></place>"),
        2,
        "colours",
    );
    refuses("n.pnml", &pnml("<arc source='p' target='nowhere'/>"), 2, "no place or transition");
    refuses("n.pnml", &pnml("<place id='q'>"), 3, "well-formed");
}

#[test]
fn the_papers_side_conditions_are_checked() {
    refuses("p.cp", "bound exp2(1)\nhalt;\ninc x;\nhalt", 2, "only once");
    refuses("p.cp", "bound exp2(1)\ninc x", 2, "must end with `halt`");
    refuses("p.cp", "bound exp2(1)\na: inc x;\na: halt", 3, "already taken");
    refuses(
        "p.rnp",
        "depth 1\nmain { a: call p; halt }\nproc p { goto a } at max { return }",
        3,
        "no label `a`",
    );
    refuses(
        "p.rnp",
        "depth 1\nmain { call p; halt }\nproc p { inc x } at max { return }",
        3,
        "must end with `return`",
    );
    refuses(
        "p.rnp",
        "depth 1\nmain { call q; halt }\nproc p { return } at max { return }",
        2,
        "no procedure `q`",
    );
    refuses(
        "p.tdpn",
        "alphabet 0\ninit 0\nfinal 0\nmove { start p\np -> p : 0 0 0 }",
        5,
        "has 2 letters",
    );
    refuses("p.tdpn", "alphabet 0\ninit 0\nfinal 1", 3, "not in the alphabet");
}

#[test]
fn just_past_each_limit() {
    refuses("m.dcps", &format!("start g | {}", "a".repeat(4097)), 1, "4,096 characters");
    refuses("m.dcps", &format!("start g | {}", "(".repeat(201)), 1, "200 levels");
    refuses("m.dcps", "start g | a\nbound 1000000001", 2, "1,000,000,000");
    refuses("m.dcps", &"#".repeat((64 << 20) + 1), 0, "64 MiB");
    refuses("m.dcps", &"g|a->g|\n".repeat(2_000_001), 0, "2,000,000 rules");
    refuses(
        "p.conc",
        &format!("proc main() {{ assert {}true; }}", "(".repeat(100_000)),
        1,
        "200 levels",
    );
    refuses("p.conc", &format!("proc main() {{ {} }}", "if * {".repeat(100_000)), 1, "200 levels");
    refuses(
        "p.conc",
        "global n: int[0, 1000000000] = 0;\nproc main() { n = *; }",
        2,
        "`n` (1,000,000,001 values)",
    );
    refuses("p.cp", "bound exp3(63)\nhalt", 1, "limit of 62");
    refuses("n.pnml", &"<pnml>".repeat(100_000), 1, "200 levels");
    refuses("n.pnml", "<!DOCTYPE p [<!ENTITY a 'aa'>]><pnml>&a;</pnml>", 1, "entity expansion");
    refuses("n.spec", "vars x rules x >= 1000000000 -> ; init x = 0 target x >= 1", 0, "2,000,000");
}

#[test]
fn just_below_the_limit_on_nesting() {
    let folder = Folder::new();
    folder.write(
        "p.conc",
        format!("proc main() {{ assert {}true{}; }}", "(".repeat(199), ")".repeat(199)),
    );
    folder.dcps(&["check", "p.conc"]).ok();
}

#[test]
fn output_past_its_limit_is_refused_with_an_estimate_and_the_verdict_stands() {
    let folder = Folder::new();
    folder.write("big.cp", "bound exp3(20)\ninc x;\nhalt");
    folder.dcps(&["translate", "big.cp", "--to", "net"]).refused("transitions, past the limit");
    let ran = folder.dcps(&["check", "big.cp", "--witness", "w.ron", "--json"]);
    assert!(
        ran.status == 1
            && ran.err.contains("2^2^1048576 steps")
            && !folder.path().join("w.ron").exists(),
        "{ran:?}"
    );
}

#[test]
fn what_fuzzing_found_is_refused_without_a_panic() {
    for path in files_in("tests/fuzzed") {
        Folder::new()
            .dcps(&["translate", path.to_str().unwrap(), "--to", "dcps"])
            .refused("error: ");
    }
}
