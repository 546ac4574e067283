//! The pages, as text and in a browser.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::common::{Expect, SMALL, pruw, read};

const SCRIPT: &str = "<script>console.log(1)</script>";
const PAGES: [&str; 5] = [
    "own/report.html",
    "faults/report.html",
    "audit/report.html",
    "sweep/report.html",
    "report.html",
];

/// One page of each kind, with markup in every name that a user can choose.
fn make_pages(folder: &Path) {
    let rows =
        (0..200).map(|row| format!("{row},{},{}\n", [SCRIPT, "a&b\"</svg>"][row % 2], row / 100));
    fs::write(folder.join("t.csv"), format!("x,site,{SCRIPT}\n{}", rows.collect::<String>()))
        .unwrap();
    let own = "data.path=t.csv; data.submodel=site; rounds=3";
    pruw(folder, "run top-r --out own", &format!("{own}; data.label={SCRIPT}")).exits(0);
    pruw(folder, &format!("sweep --out sweep --vary seed=1,2 --vary data.label={SCRIPT},x"), own)
        .exits(0);
    pruw(folder, "run faults --out faults", &format!("{SMALL}; rounds=32")).exits(0);
    pruw(folder, "audit top-r --out audit", SMALL).exits(0);
    pruw(folder, "report own faults", "").exits(0);
}

#[test]
fn pages_have_their_charts_and_keep_names_as_text() {
    let folder = tempfile::tempdir().unwrap();
    make_pages(folder.path());
    let pages = PAGES.map(|page| read(folder.path().join(page)));
    let expected: [&[&str]; 5] = [
        &[
            "Quality by submodel",
            "Where the bytes went",
            "Nothing failed",
            "Writes can be linked",
            "&lt;script&gt;",
        ],
        &["simulated time (s)", "test accuracy", "Databases by round", "user_dropout = 0.2"],
        &["Users by positions", "positions-across-writes"],
        &["Final quality against traffic", "test RMSE", "&lt;script&gt;"],
        &["2 runs compared", "own, one read", "faults, one write"],
    ];
    for (page, phrases) in pages.iter().zip(expected) {
        phrases.iter().for_each(|phrase| assert!(page.contains(phrase), "{phrase}"));
        assert!(!page.contains("<script") && !page.contains("%3Cscript") && !page.contains("NaN"));
        assert_eq!(page.matches("</svg>").count(), page.matches("Save as SVG").count());
    }
}

#[test]
fn report_makes_the_same_page_again_and_overwrites_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    make_pages(folder.path());
    for kind in ["faults", "audit", "sweep"] {
        pruw(folder.path(), &format!("report {kind}"), "").exits(0);
        assert!(
            read(folder.path().join("report.html"))
                == read(folder.path().join(kind).join("report.html")),
            "{kind}"
        );
    }
    pruw(folder.path(), "report own --out t.csv", "").exits(2).says(&["t.csv", "no report"]);
    pruw(folder.path(), "report own audit", "").exits(2).says(&["alone"]);
    fs::remove_file(folder.path().join("own/summary.json")).unwrap();
    pruw(folder.path(), "report own", "").exits(2).says(&["pruw resume"]);
}

/// What the page logged. Its security policy turns any attempt at a request into such a line.
fn console(page: &Path) -> Vec<String> {
    let profile = tempfile::tempdir().unwrap();
    let mut chromium = Command::new("chromium");
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-sync",
    ]);
    chromium.args([
        "--disable-background-networking",
        "--disable-component-update",
        "--enable-logging=stderr",
    ]);
    // Chromium has no sandbox for root, which is who runs a CI container.
    let is_root = Command::new("id").arg("-u").exits(0).stdout == "0\n";
    chromium
        .args(is_root.then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", profile.path().display()));
    let loaded = chromium.arg("--dump-dom").arg(page).exits(0);
    assert!(loaded.stdout.contains("<figure>") && !loaded.stdout.contains("<script"));
    loaded.stderr.lines().filter(|line| line.contains("CONSOLE")).map(String::from).collect()
}

#[test]
#[ignore = "needs chromium"]
fn a_browser_opens_each_page_without_an_error_or_a_request() {
    let folder = tempfile::tempdir().unwrap();
    make_pages(folder.path());
    for page in PAGES {
        assert_eq!(console(&folder.path().join(page)), [""; 0], "{page}");
    }
    let page = folder.path().join(PAGES[0]);
    fs::write(&page, read(&page).replace("<h1>", "<img src='planted.png'><h1>")).unwrap();
    assert!(console(&page).concat().contains("planted.png"));
}
