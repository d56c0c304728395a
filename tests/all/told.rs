//! Right verdicts are told truly.

use crate::support::{Folder, project};

fn story(files: &[&str]) -> String {
    let files = files.iter().map(|file| project(&format!("tests/cases/{file}")));
    let arguments: Vec<String> = ["check".to_owned()].into_iter().chain(files).collect();
    Folder::new().dcps(&arguments.iter().map(String::as_str).collect::<Vec<_>>()).out
}

#[track_caller]
fn tells(file: &str, said: &str, unsaid: &str) {
    let story = story(&[file]);
    assert!(story.contains(said) && !story.contains(unsaid), "{story}");
}

#[test]
fn a_lost_signal_is_blamed_only_if_hearing_it_would_have_helped() {
    tells("told/one-ticket.c", "it would only wait again, as tickets = 0", "nobody waited");
}

#[test]
fn a_wait_gives_up_one_level_of_a_recursive_mutex() {
    tells("told/recursive-wait.c", "T0 held it twice, and its wait at", "nobody waited");
}

#[test]
fn a_mutex_that_is_made_again_is_not_said_to_be_released() {
    let folder = Folder::with(&["tests/cases/told/lazy-mutex.c"]);
    let story = folder.dcps(&["check", "lazy-mutex.c", "--failure"]).out;
    assert!(story.contains("lazy-mutex.c:6:") && !story.contains("6 releases"), "{story}");
}

#[test]
fn a_story_that_overtakes_a_sleeper_names_timed() {
    assert!(story(&["trust/slow-ringer.c"]).contains("--timed"));
}

#[test]
fn a_failure_after_a_return_is_on_the_line_of_its_assertion() {
    tells("told/story-line.c", "9 fails", "5 fails");
}

#[test]
fn readers_hold_a_lock_for_reading() {
    tells("c/write-under-read-lock.c", "holding `lock` for reading", "holding `lock`.");
}

#[test]
fn a_proof_about_next_to_nothing_says_so() {
    let said = "No thread was started, and every run that ends exits with status 1";
    tells("told/usage-exit.c", said, "warning");
    tells("trust/lawful.c", "unreachable", "says little");
}

#[test]
fn a_race_between_two_files_names_both() {
    let folder =
        Folder::with(&["tests/cases/told/json-race-a.c", "tests/cases/told/json-race-b.c"]);
    let report = folder.dcps(&["check", "json-race-a.c", "json-race-b.c", "--json"]).json();
    assert_eq!(report["lines"], serde_json::json!([2, 4]));
    assert_eq!(report["files"], serde_json::json!(["json-race-b.c", "json-race-a.c"]));
}
