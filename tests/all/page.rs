//! The exported page as its reader meets it, in a real browser, and ranges of an export.

use serde_json::Value;

use crate::browser::Browser;
use crate::support::{Folder, can_use, project};

const NOTE: &str = "This is where the counter is tested for the second time, which a reader should \
    see in full however narrow the window is, to its very last word";

/// Six threads take turns in two files of one name, and one reads what was never written.
const SIX: &str = "#include <assert.h>
#include <pthread.h>
#include <stdlib.h>
#include \"one/util.h\"
#include \"two/util.h\"
int main(void) {
    pthread_t thread;
    int *fresh = malloc(sizeof *fresh);
    for (int i = 0; i < 5; i++) {
        pthread_create(&thread, 0, i % 2 ? add : subtract, 0);
        pthread_join(thread, 0);
    }
    balance_of_the_account += *fresh;
    assert(balance_of_the_account == 0);
}
";

fn folder() -> Folder {
    let folder = Folder::with(&["sessions/countdown.ron", "sessions/witness.ron"]);
    folder
        .script("countdown.ron", &format!("goto 5000\nnote {NOTE}\ngoto 6000\nmark m\nsave"))
        .ok();
    folder.shell("mkdir one two").ok();
    let function =
        |name, sign| format!("void *{name}(void *a) {{ balance_of_the_account{sign}; }}\n");
    folder.write("one/util.h", format!("int balance_of_the_account;\n{}", function("add", "++")));
    folder.write("two/util.h", function("subtract", "--"));
    folder.write("six.c", SIX);
    assert_eq!(folder.shell("dcps check six.c --failure --witness six.ron").status, 1);
    folder
}

/// Returns what the export says on standard error.
fn open(browser: &mut Browser, folder: &Folder, arguments: &str) -> String {
    let page = format!("{}.html", arguments.replace(' ', ""));
    let ran = folder.shell(&format!("dcps export {arguments} --format html -o {page}")).ok();
    browser.open(&folder.path().join(page));
    ran.err
}

#[test]
fn a_reader_can_follow_the_page() {
    let browser = Browser::start();
    if !can_use("Chromium", browser.is_some()) {
        return;
    }
    let browser = &mut browser.unwrap();
    let folder = &folder();
    notes_are_kept_and_the_rest_is_named(browser, folder);
    folds_open_and_close_by_key(browser);
    a_chosen_range_is_whole(browser, folder);
    open(browser, folder, "six.ron");
    the_address_follows_the_step(browser);
    files_threads_and_warnings_are_told_apart(browser);
    for width in [390, 1280] {
        browser.resize(width, 800);
        for trace in ["six.ron", "witness.ron"] {
            open(browser, folder, trace);
            the_current_row_is_in_sight_and_no_name_is_broken(browser);
        }
    }
    assert_eq!(browser.reported("Runtime.exceptionThrown"), [&Value::Null; 0]);
}

fn notes_are_kept_and_the_rest_is_named(browser: &mut Browser, folder: &Folder) {
    let said = open(browser, folder, "countdown.ron");
    assert!(said.contains("leaves out") && said.contains("1,001 to "), "{said}");
    assert!(said.contains("--from and --to") && browser.text("header").contains("leaves out"));
    assert!(browser.text("tr[data-step='5000']").ends_with(NOTE));
    assert!(browser.text("tr[data-step='6000']").ends_with("Mark: m"));
    browser.click("tr[data-step='5000']");
    for width in [390, 1280] {
        browser.resize(width, 800);
        assert!(browser.text("#caption").ends_with(NOTE));
        let is_whole = "caption.scrollWidth <= caption.clientWidth \
            && caption.scrollHeight <= caption.clientHeight";
        assert_eq!(browser.evaluate(is_whole), true);
    }
}

fn folds_open_and_close_by_key(browser: &mut Browser) {
    let count = |browser: &mut Browser| browser.evaluate("rows.children.length").as_u64().unwrap();
    let closed = count(browser);
    browser.evaluate("every.focus()");
    browser.press("Tab");
    let focused = browser.text(":focus");
    assert!(focused.starts_with("… steps "), "{focused}");
    browser.press("Enter");
    assert!(count(browser) > closed && browser.texts("[aria-expanded=true]:focus").len() == 1);
    browser.press("Enter");
    assert_eq!(count(browser), closed);
    browser.click("tr.fold button");
    assert!(count(browser) > closed);
    browser.click("tr.fold button");
    assert_eq!(count(browser), closed);
}

fn a_chosen_range_is_whole(browser: &mut Browser, folder: &Folder) {
    assert_eq!(open(browser, folder, "countdown.ron --from 3001 --to 5500"), "");
    assert!(browser.text("header").contains("steps 3,001 to 5,500 of 9,222"));
    assert_eq!(
        [browser.text("#step"), browser.evaluate("slider.max").to_string()],
        ["3,000", "\"2500\""]
    );
    browser.evaluate("location.hash = '#step=4250'");
    browser.press("ArrowRight");
    assert_eq!(browser.text("#step"), "4,251");
}

fn the_address_follows_the_step(browser: &mut Browser) {
    browser.press("ArrowRight");
    browser.press("ArrowRight");
    assert_eq!(browser.evaluate("location.hash"), "#step=2");
    // A held key changes the step more often than a browser lets the address change.
    browser
        .evaluate("for (let i = 0; i < 300; i++) { forward.click(); back.click(); } last.click()");
    let last = format!("#step={}", browser.text("#step"));
    let arrival = format!(
        "new Promise(done => setInterval(() => location.hash == '{last}' && done(true), 50))"
    );
    browser
        .call("Runtime.evaluate", serde_json::json!({"expression": arrival, "awaitPromise": true}));
}

fn files_threads_and_warnings_are_told_apart(browser: &mut Browser) {
    let tabs = browser.text("#tabs");
    assert!(tabs.contains("one/util.h") && tabs.contains("two/util.h"), "{tabs}");
    assert!(browser.text("#rows").contains("two/util.h:1 balance_of_the_account 0 → -1"));
    assert!(browser.text(".thread.active").starts_with("T0 active"));
    browser.click("#rows .warning");
    assert!(browser.text("#caption").contains("Warning: a read of memory that was never written"));
}

/// What is wrong at any row, each time after its pane has been scrolled to the far side.
const FAULTS_OF_ROWS: &str = "[...rows.querySelectorAll('[data-step]')].flatMap((row, at) => {
    const pane = row.closest('.scroll');
    pane.scrollLeft = at % 2 ? 0 : pane.scrollWidth;
    row.click();
    const [view, number, deed] = [pane, row.firstChild, row.querySelector('.deed')]
        .map(it => it.getBoundingClientRect());
    const isInSight = number.left >= view.left - 1 && deed.left >= number.right - 1
        && deed.right <= Math.min(view.right, innerWidth) + 1;
    const texts = document.createTreeWalker(row, NodeFilter.SHOW_TEXT);
    const broken = [];
    while (texts.nextNode()) for (const word of texts.currentNode.data.matchAll(/\\S+/g)) {
        const range = new Range();
        range.setStart(texts.currentNode, word.index);
        range.setEnd(texts.currentNode, word.index + word[0].length);
        if (range.getClientRects().length > 1) broken.push(word[0]);
    }
    return isInSight ? broken : [`step ${row.dataset.step} is out of sight`];
})";

fn the_current_row_is_in_sight_and_no_name_is_broken(browser: &mut Browser) {
    assert!(browser.texts("#rows [data-step]").len() > 10);
    assert_eq!(browser.evaluate(FAULTS_OF_ROWS), serde_json::json!([]));
    assert_eq!(browser.evaluate("document.documentElement.scrollWidth <= innerWidth"), true);
}

#[test]
fn every_format_takes_a_range() {
    let folder = Folder::new();
    let trace = project("sessions/bank.ron");
    let export = |rest: &str| folder.shell(&format!("dcps export '{trace}' --format {rest}"));
    for format in ["script", "jsonl"] {
        let whole = export(format).ok().out;
        let part = export(&format!("{format} --from 12 --to 14")).ok().out;
        let expected: Vec<&str> = whole.lines().skip(11).take(3).collect();
        assert_eq!(part.lines().collect::<Vec<_>>(), expected);
    }
    assert_eq!(export("itf --from 12 --to 14").ok().json()["states"].as_array().unwrap().len(), 4);
    for format in ["mermaid", "perfetto", "html"] {
        let part = export(&format!("{format} --from 12 --to 14")).ok().out;
        assert!(part.len() < export(format).ok().out.len(), "{format}");
    }
    let chart = export("mermaid --from 12 --to 14").ok().out;
    assert!(chart.contains("takes savings.lock") && !chart.contains("takes current.lock"));
    export("html --from 22").refused("the run has 21 steps");
    export("html --from 5 --to 4").refused("comes after");
}

#[test]
fn the_chart_keeps_a_note_and_says_what_it_leaves_out() {
    let folder = Folder::with(&["sessions/countdown.ron"]);
    folder.script("countdown.ron", "goto 5000\nnote halfway\nsave").ok();
    let ran = folder.dcps(&["export", "countdown.ron", "--format", "mermaid"]).ok();
    assert!(ran.out.contains("Note at step 5000: halfway") && ran.err.contains("leaves out"));
}
