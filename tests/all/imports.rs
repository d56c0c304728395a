//! Other tools' files: what they mean, and what is refused.

use crate::support::{Folder, project};

#[test]
fn pnml_labels_are_never_replaced_by_a_default() {
    let check = |name: &str, target: &str| {
        let file = project(&format!("tests/cases/faults/{name}.pnml"));
        Folder::new().dcps(&["check", &file, "--target", target])
    };
    check("inhibitor", "q>=1").refused("`inhibitor` arc cannot be expressed");
    check("inhibitor", "q>=1").refused("inhibitor.pnml:3:");
    check("guard", "q>=1").refused("a guard (`condition`)");
    assert_eq!(check("tool-data", "q>=1").status, 1);
    check("swapped-names", "p2>=1").refused("`p2` is one place's id and another's name");
    assert_eq!(check("swapped-names", "id:p1>=1").status, 1);
    assert_eq!(check("swapped-names", "id:p2>=1").status, 0);
}

#[test]
fn a_final_marking_is_the_target_and_a_read_arc_leaves_its_token() {
    let folder = Folder::new();
    for (kind, status) in [("test", 1), ("normal", 0)] {
        let net = format!(
            "<pnml><net><place id='p' initialMarking='1'/><place id='q'/><transition id='t'/>
             <arc source='p' target='t'><type value='{kind}'/></arc><arc source='t' target='q'/>
             <finalmarkings><marking><place idref='q'><text>2</text></place></marking>
             </finalmarkings></net></pnml>"
        );
        folder.write("n.pnml", net);
        assert_eq!(folder.dcps(&["check", "n.pnml"]).status, status, "{kind}");
        assert_eq!(folder.dcps(&["check", "n.pnml", "--target", "p>=2"]).status, 0);
    }
}

#[test]
fn no_section_of_a_spec_file_is_skipped() {
    let folder = Folder::new();
    let check = |rest: &str| {
        folder.write("n.spec", format!("vars x\nrules\ninit x = 1\n{rest}"));
        folder.dcps(&["check", "n.spec"])
    };
    assert_eq!(check("invariants x = 1\ntarget x >= 1").status, 1);
    check("rules true -> x' = x + 1;\ntarget x >= 2").refused("found `rules`");
    check("init x = 2\ntarget x >= 2").refused("found `init`");
    check("target x >= 2\ninvariants x = 1\ntarget x >= 1").refused("found `target`");
}

#[test]
fn cuba_pushes_two_symbols_on_an_empty_stack_and_compares_tops() {
    let folder = Folder::new();
    folder.write("m.pds", "3\nPDA 2 3\n0 - -> 1 2 3\n1 2 -> 2 -\n2 3 -> 2 -\n");
    folder.write("m.init", "0|-");
    let status = |target: &str| folder.dcps(&["check", "m.pds", "--target", target]).status;
    assert_eq!(["1|2", "2|3", "2|-", "1|3.2", "1|9.2"].map(status), [1; 5]);
    assert_eq!(["1|3", "0|3", "2|2", "1|2.3", "1|-"].map(status), [0; 5]);
    let story = folder.dcps(&["check", "m.pds", "--target", "1|2"]).out;
    assert_eq!(story.matches("P1: 0 - -> 1 2 3").count(), 1, "{story}");
    assert!(folder.dcps(&["info", "m.pds"]).ok().out.contains("3 transitions"));
    folder.write("m.init", "0|-\n1|2");
    folder.dcps(&["info", "m.pds"]).refused("m.init:2:");
}
