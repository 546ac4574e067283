//! The rules of `docs/architecture.md` that a compiler does not check.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use syn::visit::{self, Visit};
use syn::{Item, ItemMod, UseTree};

/// From the top. A folder may import those after it, and so may the single files that come last.
const LAYERS: [&str; 15] = [
    "internal",
    "cli",
    "sweep",
    "library",
    "audit",
    "planner",
    "report",
    "emulation",
    "dp",
    "scenario",
    "learning",
    "data",
    "trainer",
    "protocol",
    "streams",
];

type Module = Vec<String>;

/// What one file mentions and declares, outside its tests.
#[derive(Default)]
struct Source {
    paths: Vec<Vec<String>>,
    types: Vec<String>,
}

impl Source {
    fn add_uses(&mut self, mut prefix: Vec<String>, tree: &UseTree) {
        match tree {
            UseTree::Path(step) => {
                prefix.push(step.ident.to_string());
                self.add_uses(prefix, &step.tree);
            }
            UseTree::Group(group) => {
                group.items.iter().for_each(|tree| self.add_uses(prefix.clone(), tree))
            }
            UseTree::Name(syn::UseName { ident })
            | UseTree::Rename(syn::UseRename { ident, .. }) => {
                self.paths.push([prefix, vec![ident.to_string()]].concat())
            }
            UseTree::Glob(_) => self.paths.push(prefix),
        }
    }
}

impl Visit<'_> for Source {
    fn visit_item(&mut self, item: &Item) {
        match item {
            Item::Mod(ItemMod { ident, .. }) if ident == "tests" => return,
            Item::Use(item) => self.add_uses(Vec::new(), &item.tree),
            Item::Struct(item) => self.types.push(item.ident.to_string()),
            Item::Enum(item) => self.types.push(item.ident.to_string()),
            Item::Trait(item) => self.types.push(item.ident.to_string()),
            _ => {}
        }
        visit::visit_item(self, item);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.paths.push(path.segments.iter().map(|step| step.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }

    fn visit_visibility(&mut self, _: &syn::Visibility) {}
}

fn parse(text: &str) -> Source {
    let mut source = Source::default();
    source.visit_file(&syn::parse_file(text).unwrap());
    source
}

fn sources(folder: &Path, module: &Module) -> BTreeMap<Module, Source> {
    let mut all = BTreeMap::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let own = [&module[..], std::slice::from_ref(&name)].concat();
        match name.as_str() {
            "tests" | "testing" | "lib" | "exports" | "main" | "style" => {}
            _ if path.is_dir() => all.extend(sources(&path, &own)),
            "mod" => drop(all.insert(module.clone(), parse(&fs::read_to_string(path).unwrap()))),
            _ => drop(all.insert(own, parse(&fs::read_to_string(path).unwrap()))),
        }
    }
    all
}

fn product() -> BTreeMap<Module, Source> {
    sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &Vec::new())
}

/// The other files that each one names.
fn imports(sources: &BTreeMap<Module, Source>) -> BTreeMap<&Module, BTreeSet<&Module>> {
    let target = |from: &Module, path: &[String]| {
        let mut at = from.clone();
        for step in path {
            match step.as_str() {
                "crate" => at.clear(),
                "super" => drop(at.pop()),
                "self" => {}
                _ => at.push(step.clone()),
            }
        }
        (0..=at.len())
            .rev()
            .find_map(|length| sources.get_key_value(&at[..length]))
            .map(|(module, _)| module)
    };
    let of = |(from, source): (_, &Source)| {
        (
            from,
            source
                .paths
                .iter()
                .filter_map(|path| target(from, path))
                .filter(|&to| to != from)
                .collect(),
        )
    };
    sources.iter().map(of).collect()
}

/// The files that import themselves by way of others, or that lead to such a file.
fn entangled(sources: &BTreeMap<Module, Source>) -> Vec<String> {
    let mut left = imports(sources);
    while let Some((&leaf, _)) =
        left.iter().find(|(_, imported)| imported.iter().all(|to| !left.contains_key(to)))
    {
        left.remove(leaf);
    }
    left.keys().map(|module| module.join("/")).collect()
}

#[test]
fn no_files_import_each_other_even_by_way_of_others() {
    assert_eq!(entangled(&product()), [""; 0]);

    let file = |name: &str, text| (vec!["folder".to_owned(), name.to_owned()], parse(text));
    let planted = [
        file("a", "use super::b::B;"),
        file("b", "fn f() { crate::folder::a::f() }"),
        file("c", ""),
    ];
    assert_eq!(entangled(&planted.into()), ["folder/a", "folder/b"]);
}

#[test]
fn each_folder_imports_only_those_below_it() {
    let depth = |module: &Module| {
        LAYERS.iter().position(|layer| *layer == module[0]).unwrap_or(LAYERS.len())
    };
    for (from, imported) in imports(&product()) {
        for to in imported {
            assert!(depth(from) <= depth(to), "{from:?} imports {to:?}");
            assert!(
                from[0] != "emulation" || !["data", "learning"].contains(&&to[0][..]),
                "{from:?} imports {to:?}"
            );
        }
    }
}

/// Other names may mean different things in different folders.
#[test]
fn no_two_types_are_named_after_one_term_of_the_glossary() {
    let glossary = include_str!("../../docs/glossary.md");
    let cells = glossary.lines().filter_map(|line| line.strip_prefix("| ")?.split(" |").next());
    // The glossary gives this one several senses.
    let terms: Vec<&str> =
        cells.flat_map(|cell| cell.split(", ")).filter(|&term| term != "table").collect();
    let mut homes = BTreeMap::new();
    for (module, source) in product() {
        for name in source.types.into_iter().filter(|name| terms.contains(&&*name.to_lowercase())) {
            assert_eq!(
                homes.insert(name.clone(), module.clone()),
                None,
                "{name} is in {module:?} too"
            );
        }
    }
    assert!(homes.len() > 10, "{homes:?}");
}

#[test]
fn every_source_file_that_the_manual_names_exists() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let text: String = pages.map(|page| fs::read_to_string(page).unwrap()).collect();
    let named: Vec<&str> = text
        .split('`')
        .filter(|code| code.starts_with("src/") || code.starts_with("tests/"))
        .filter(|path| !path.contains("NAME"))
        .collect();
    assert!(named.len() > 40);
    for path in named {
        assert!(root.join(path).exists(), "{path}");
    }
}
