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
    let shown = [("stuck-on-lock.ron", "would have kept it"), ("bank.ron", "no run ends normally")];
    let readme = read("README.md");
    let mut parts: Vec<String> = readme.split("```screen\n").map(str::to_owned).collect();
    assert_eq!(parts.len(), shown.len() + 1);
    for (part, (trace, last_words)) in parts[1..].iter_mut().zip(shown) {
        let folder = Folder::with(&[&format!("sessions/{trace}")]);
        let screen = Pty::dcps(folder.path(), &[trace]).wait_for(last_words).settle().screen();
        *part = format!("{screen}```{}", part.split_once("```").unwrap().1);
    }
    let fresh = parts.join("```screen\n");
    if std::env::var_os("REDRAW").is_some() {
        std::fs::write(project("README.md"), &fresh).unwrap();
    }
    assert!(read("README.md") == fresh, "run `REDRAW=1 cargo test` to redraw it:\n{fresh}");
}
