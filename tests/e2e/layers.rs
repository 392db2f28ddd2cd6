//! A module imports only from those below it, in the order that `docs/development.md` draws.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use regex::Regex;

use crate::support::*;

type Module = Vec<String>;

/// The source of each module below a folder.
fn modules(folder: &Path, parent: &Module, found: &mut BTreeMap<Module, String>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        if ["bin", "lib", "tests"].contains(&name) {
            continue;
        }
        let mut own = parent.clone();
        if name != "mod" {
            own.push(name.into());
        }
        if path.is_dir() {
            modules(&path, &own, found);
        } else if path.extension() == Some("rs".as_ref()) {
            found.insert(own, fs::read_to_string(path).unwrap());
        }
    }
}

/// Each path in a module's code that begins with `crate` or `super`, in full. Its tests do not count.
fn paths_in(module: &Module, source: &str) -> Vec<Module> {
    let lines = source.lines().take_while(|line| *line != "mod tests {");
    let code: Vec<&str> = lines
        .filter(|line| !line.trim_start().starts_with("//"))
        .collect();
    // A visibility is no import.
    let code = code.join("\n").replace("pub(in crate::", "pub(in ");
    let pattern = Regex::new(r"\b((?:crate|super)::(?:\w+::)*)(\w+|\*|\{[^}]*\})").unwrap();
    let mut paths = Vec::new();
    for found in pattern.captures_iter(&code) {
        let names = found[2].trim_matches(['{', '}']).split(',').map(str::trim);
        for name in names.filter(|name| !name.is_empty()) {
            let mut path = module.clone();
            for part in format!("{}{name}", &found[1]).split("::") {
                match part {
                    "crate" => path.clear(),
                    "super" => path.truncate(path.len() - 1),
                    _ => path.push(part.into()),
                }
            }
            paths.push(path);
        }
    }
    paths
}

/// Each import as a pair of siblings: the two modules, cut off just below the one that holds both.
fn imports(source: &str) -> BTreeSet<(Module, Module)> {
    let mut all = BTreeMap::new();
    modules(repository(source).as_ref(), &Vec::new(), &mut all);
    let mut pairs = BTreeSet::new();
    for (module, text) in &all {
        for path in paths_in(module, text) {
            let mut target = path.clone();
            while !target.is_empty() && !all.contains_key(&target) {
                target.pop();
            }
            let shared = module
                .iter()
                .zip(&target)
                .take_while(|(a, b)| a == b)
                .count();
            assert!(
                shared < target.len(),
                "{module:?} imports {path:?} from a module that holds it"
            );
            if let Some(own) = module.get(..=shared) {
                pairs.insert((own.to_vec(), target[..=shared].to_vec()));
            }
        }
    }
    pairs
}

/// The first drawing under this heading.
fn drawing(heading: &str) -> String {
    let page = fs::read_to_string(repository("docs/development.md")).unwrap();
    let (_, below) = page.split_once(heading).unwrap();
    below.split("```").nth(1).unwrap().into()
}

/// The names in a line of a drawing. Two blanks part them from their description.
fn names_in(line: &str) -> impl Iterator<Item = &str> {
    line.trim().split("  ").next().unwrap().split_whitespace()
}

/// The row of each module in a drawing, counting from the top.
fn drawn_rows(heading: &str) -> BTreeMap<String, usize> {
    let mut rows = BTreeMap::new();
    for (row, line) in drawing(heading).lines().enumerate() {
        for name in names_in(line) {
            rows.insert(name.into(), row);
        }
    }
    rows
}

fn check(source: &str, heading: &str) {
    let mut pairs = imports(source);
    assert!(pairs.len() > 20, "{pairs:?}");
    let rows = drawn_rows(heading);
    for name in rows.keys() {
        let path = repository(&format!("{source}/{name}"));
        let exists = Path::new(&path).is_dir() || Path::new(&format!("{path}.rs")).is_file();
        assert!(exists, "{name} is drawn, and is no module");
    }
    let row = |module: &Module| match rows.get(&module[0]) {
        Some(row) => row,
        None => panic!("{module:?} is not in the drawing"),
    };
    let upwards: Vec<_> = pairs
        .iter()
        .filter(|(from, to)| from.len() == 1 && row(from) >= row(to))
        .collect();
    assert!(
        upwards.is_empty(),
        "these do not import from a lower row: {upwards:?}"
    );
    // Inside a folder any order will do. Modules that import nothing are taken away until none is left.
    while !pairs.is_empty() {
        let importers: BTreeSet<Module> = pairs.iter().map(|(from, _)| from.clone()).collect();
        let before = pairs.len();
        pairs.retain(|(_, to)| importers.contains(to));
        assert!(
            pairs.len() < before,
            "there is a circle among these: {pairs:?}"
        );
    }
}

#[test]
fn the_guests_are_laid_out_as_drawn() {
    let mut drawn = BTreeSet::new();
    let mut parent = String::new();
    for line in drawing("### The guests").lines() {
        for name in names_in(line) {
            if line.starts_with(' ') {
                drawn.insert(format!("{parent}{name}"));
            } else {
                parent = name.into();
                drawn.insert(parent.clone());
            }
        }
    }
    let list = format!(
        "cd '{}' && ls -d */ runtimes/*/ builtins/*/",
        repository("guest-sdk")
    );
    let listed = Folder::new().sh(&list).stdout;
    assert_eq!(drawn, listed.lines().map(String::from).collect());
}

#[test]
fn the_host_is_layered_as_drawn() {
    check("host/src", "### The host");
}

#[test]
fn the_engine_is_layered_as_drawn() {
    check("guest-sdk/engine/src", "### The engine");
}
