//! The manual is true as far as a program can tell.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::common::{Expect, Finished, built_in, read};
use pruw::Scenario;
use pruw::program::bytes;
use pruw::summary::Bytes;
use pulldown_cmark::{CodeBlockKind, Event, Options, Parser, Tag, TagEnd};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const TUTORIAL: &str = "docs/tutorial.md";

#[derive(Default)]
struct Page {
    anchors: Vec<String>,
    links: Vec<String>,
    /// Each with its language, which is empty for code within a line.
    code: Vec<(String, String)>,
}

impl Page {
    fn parse(markdown: &str) -> Self {
        let (mut page, mut text, mut language) = (Self::default(), String::new(), String::new());
        for event in Parser::new_ext(markdown, Options::ENABLE_TABLES) {
            match event {
                Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => {
                    page.links.push(dest_url.to_string())
                }
                Event::Start(Tag::Heading { .. }) => text.clear(),
                Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(name))) => {
                    (language, text) = (name.to_string(), String::new())
                }
                Event::Start(Tag::CodeBlock(_)) => {
                    (language, text) = ("text".into(), String::new())
                }
                Event::Text(more) => text += &more,
                Event::Code(code) => {
                    text += &code;
                    page.code.push((String::new(), code.to_string()));
                }
                Event::End(TagEnd::Heading(_)) => page.anchors.push(anchor(&text)),
                Event::End(TagEnd::CodeBlock) => page.code.push((language.clone(), text.clone())),
                _ => {}
            }
        }
        page
    }

    fn code_in(&self, language: &'static str) -> impl Iterator<Item = &str> {
        self.code.iter().filter(move |code| code.0 == language).map(|code| &code.1[..])
    }

    /// The lines of its shell blocks, and the commands in its text that have no placeholder.
    fn commands(&self) -> impl Iterator<Item = &str> {
        let is_whole = |code: &&str| {
            (code.starts_with("pruw ") || code.starts_with("cargo run"))
                && code.split(' ').count() > 2
                && !code.contains(char::is_uppercase)
                && !code.starts_with("pruw checkpoint")
        };
        self.code_in("sh").flat_map(str::lines).chain(self.code_in("").filter(is_whole))
    }
}

fn anchor(heading: &str) -> String {
    let kept = |c: char| c.is_alphanumeric() || "-_".contains(c);
    heading.to_lowercase().replace(' ', "-").replace(|c| !kept(c), "")
}

fn pages() -> Vec<(PathBuf, Page)> {
    let folders = [PathBuf::from(ROOT), Path::new(ROOT).join("docs")].map(fs::read_dir);
    let paths = folders.into_iter().flat_map(Result::unwrap).map(|entry| entry.unwrap().path());
    let markdown = paths.filter(|path| path.extension().is_some_and(|ending| ending == "md"));
    markdown.map(|path| (path.clone(), Page::parse(&read(path)))).collect()
}

fn leads_somewhere(from: &Path, link: &str) -> bool {
    let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
    let target = if file.is_empty() { from.to_owned() } else { from.parent().unwrap().join(file) };
    let has_anchor = || Page::parse(&read(&target)).anchors.iter().any(|known| known == anchor);
    link.starts_with("https://") || target.exists() && (anchor.is_empty() || has_anchor())
}

#[test]
fn every_link_leads_somewhere() {
    for (path, page) in pages() {
        for link in page.links {
            assert!(leads_somewhere(&path, &link), "{}: {link}", path.display());
        }
    }
    let readme = Path::new(ROOT).join("README.md");
    assert!(Page::parse(&read(&readme)).links.len() > 10);
    assert!(!leads_somewhere(&readme, "docs/none.md") && !leads_somewhere(&readme, "#none"));
}

#[test]
fn every_scenario_parses() {
    let folder = tempfile::tempdir().unwrap();
    let (file, pages) = (folder.path().join("manual.toml"), pages());
    let scenarios = Vec::from_iter(pages.iter().flat_map(|(_, page)| page.code_in("toml")));
    assert!(scenarios.len() > 4);
    for scenario in scenarios {
        fs::write(&file, scenario).unwrap();
        Scenario::from_file(&file).unwrap_or_else(|error| panic!("{scenario}: {error}"));
    }
}

/// Runs one line in `folder`, and returns all that it printed if it was a program of ours.
fn run(line: &str, folder: &Path, is_shortened: bool) -> Option<String> {
    let words = shlex::split(&line.replace("..100", "..2")).unwrap();
    let words = Vec::from_iter(words.iter().map(String::as_str));
    let (program, arguments) = match words[..] {
        ["cargo", "run", "--release", "--bin", program, "--", ref rest @ ..]
        | ["cargo", "run", "--release", "--bin", program, ref rest @ ..] => (program, rest),
        ["cargo", "run", "--release", "--", ref rest @ ..] => ("pruw", rest),
        [program, ref rest @ ..] if program.starts_with("pruw") => (program, rest),
        ["cargo", "bench", "--bench", name, ..] => {
            assert!(Path::new(ROOT).join(format!("benches/{name}.rs")).exists(), "{line}");
            return None;
        }
        ["cargo", "install", "--locked", "--path", "."] => return None,
        // These would run this very test.
        [".ci/check" | "python/test"] | ["cargo", "test", ..] | [_, "cargo", "test", ..] => {
            return None;
        }
        _ => panic!("{line}: this test does not know how to run that"),
    };
    let (arguments, output) = match arguments {
        [before @ .., ">", file] => (before, Some(file)),
        _ => (arguments, None),
    };
    let mut command = Command::new(Path::new(env!("CARGO_BIN_EXE_pruw")).with_file_name(program));
    command.current_dir(folder).args(arguments);
    let has_rounds = !["pruw", "pruw-loopback"].contains(&program);
    let has_rounds =
        has_rounds || program == "pruw" && ["run", "audit", "sweep"].contains(&arguments[0]);
    if is_shortened && has_rounds {
        command.args(["--set", "rounds=2"]);
    }
    let Finished { stdout, stderr } = command.exits(0);
    output.into_iter().for_each(|file| fs::write(folder.join(file), &stdout).unwrap());
    Some(stderr + &stdout)
}

#[test]
fn every_command_runs() {
    let mut ran = 0;
    for (_, page) in pages().into_iter().filter(|(path, _)| !path.ends_with(TUTORIAL)) {
        let folder = tempfile::tempdir().unwrap();
        ran += page.commands().filter_map(|line| run(line, folder.path(), true)).count();
    }
    assert!(ran > 15, "{ran}");
}

#[test]
fn the_tutorial_prints_what_it_shows() {
    let (folder, table) = (tempfile::tempdir().unwrap(), "docs/apples.csv");
    fs::create_dir(folder.path().join("docs")).unwrap();
    fs::copy(Path::new(ROOT).join(table), folder.path().join(table)).unwrap();
    let (mut printed, mut shown) = (String::new(), 0);
    for (language, code) in Page::parse(&read(Path::new(ROOT).join(TUTORIAL))).code {
        match &language[..] {
            "sh" => {
                printed = code.lines().flat_map(|line| run(line, folder.path(), false)).collect()
            }
            "text" => {
                for line in code.lines().filter(|&line| line != "...") {
                    assert!(printed.contains(line), "{line:?} is not in:\n{printed}");
                    shown += 1;
                }
            }
            _ => {}
        }
    }
    assert!(shown > 5 && folder.path().join("runs/compared.html").exists());
}

#[test]
fn the_tables_of_scenarios_have_the_figures_of_their_runs() {
    let [readme, costs] =
        ["README.md", "docs/comparisons.md"].map(|page| read(Path::new(ROOT).join(page)));
    let files = fs::read_dir(Path::new(ROOT).join("scenarios")).unwrap();
    let files = Vec::from_iter(files.map(|file| file.unwrap().file_name().into_string().unwrap()));
    let names = Vec::from_iter(files.iter().filter_map(|file| file.strip_suffix(".toml")));
    assert!(names.len() > 10);
    for name in names {
        let summary = built_in(name);
        let Bytes { up, down, coordinator, repair, noise, reshare, .. } = summary.bytes;
        let between = repair + noise + reshare;
        let cells = |sizes: &[u64]| {
            let cell = |&size: &u64| if size == 0 { "none".to_owned() } else { bytes(size as f64) };
            let sizes = Vec::from_iter(sizes.iter().map(cell)).join(" | ");
            format!("| {:.3} | {sizes} |", summary.quality.r#final)
        };
        let seconds = format!(" {:.0} |", summary.seconds.simulated);
        for (page, cells) in [
            (&readme, cells(&[up + down, coordinator + between])),
            (&costs, cells(&[up, down, coordinator, between]) + &seconds),
        ] {
            let line = page.lines().find(|line| line.starts_with(&format!("| `{name}` |")));
            assert!(line.is_some_and(|line| line.contains(&cells)), "{name}: {cells}");
        }
    }
}
