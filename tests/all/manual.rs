//! The manual's commands run, its models parse, and its picture is the real screen.

use crate::pty::Pty;
use crate::support::{Folder, files_in, project, read};

/// Each fenced block of each page: the page, the word after the fence, and the text.
fn blocks() -> Vec<(String, String, String)> {
    let pages = files_in("docs")
        .into_iter()
        .chain([project("README.md").into()])
        .filter(|path| path.extension().unwrap() == "md");
    let of_page = |path: std::path::PathBuf| {
        let text = std::fs::read_to_string(&path).unwrap();
        let block = |block: &str| {
            block
                .split_once('\n')
                .map(|(kind, body)| (path.display().to_string(), kind.to_owned(), body.to_owned()))
        };
        text.split("```").skip(1).step_by(2).filter_map(block).collect::<Vec<_>>()
    };
    pages.flat_map(of_page).collect()
}

#[test]
fn its_models_parse() {
    let formats = ["dcps", "cp", "rnp", "tdpn", "conc", "ron"];
    let models: Vec<_> =
        blocks().into_iter().filter(|block| formats.contains(&&*block.1)).collect();
    assert!(formats.iter().all(|format| models.iter().any(|model| model.1 == *format)));
    for (page, format, text) in models {
        let (folder, name) = (Folder::new(), format!("sample.{format}"));
        folder.write(&name, text);
        let ran = folder.script(&name, "print");
        assert!(ran.status == 0 && ran.err.is_empty(), "{page}: {ran:?}");
    }
}

#[test]
fn its_commands_print_what_it_says() {
    let sessions: Vec<_> = blocks().into_iter().filter(|block| block.1 == "console").collect();
    assert!(sessions.len() > 4);
    for (page, _, text) in sessions {
        let folder = Folder::new();
        folder.shell(&format!("cp -r '{}' '{}' .", project("examples"), project("sessions"))).ok();
        for exchange in format!("\n{text}").split("\n$ ").skip(1) {
            let (line, expected) = exchange.split_once('\n').unwrap_or((exchange, ""));
            let ran = folder.shell(&format!("({line}) 2>&1"));
            assert_eq!(ran.out.trim_end(), expected.trim_end(), "{page}: {line}");
        }
    }
}

#[test]
fn the_readme_shows_the_real_screen() {
    let folder = Folder::with(&["sessions/stuck-on-lock.ron"]);
    let screen = Pty::dcps(folder.path(), &["stuck-on-lock.ron"])
        .wait_for("would have kept it")
        .settle()
        .screen();
    let readme = read("README.md");
    let (before, rest) = readme.split_once("```screen\n").unwrap();
    let fresh = format!("{before}```screen\n{screen}```{}", rest.split_once("```").unwrap().1);
    if std::env::var_os("REDRAW").is_some() {
        std::fs::write(project("README.md"), &fresh).unwrap();
    }
    assert!(read("README.md") == fresh, "run `REDRAW=1 cargo test` to redraw it:\n{screen}");
}
