//! A module imports only from those below it, in the order that `docs/development.md` draws.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use regex::Regex;

use crate::support::*;

type Module = Vec<String>;

fn modules(folder: &Path, parent: &Module, found: &mut BTreeMap<Module, String>) {
    for path in fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let own = [&parent[..], &[name.into()]].concat();
        match name {
            "bin" | "lib" | "tests" => {}
            _ if path.is_dir() => modules(&path, &own, found),
            _ => {
                _ = found.insert(
                    if name == "mod" { parent.clone() } else { own },
                    fs::read_to_string(path).unwrap(),
                )
            }
        }
    }
}

/// Each import as a pair of siblings: the two modules, cut off just below the one that holds both.
fn imports(source: &str) -> BTreeSet<(Module, Module)> {
    let mut all = BTreeMap::new();
    modules(repository(source).as_ref(), &Vec::new(), &mut all);
    let paths = Regex::new(r"\b(crate|super)::((?:\w+::)*)(\w+|\*|\{[^}]*\})").unwrap();
    let mut pairs = BTreeSet::new();
    for (module, text) in &all {
        let lines = text.lines().take_while(|line| *line != "mod tests {");
        let code: Vec<&str> = lines
            .filter(|line| !line.trim_start().starts_with("//"))
            .collect();
        for (whole, [root, middle, last]) in paths
            .captures_iter(&code.join("\n"))
            .map(|found| found.extract())
        {
            for name in last
                .trim_matches(['{', '}'])
                .split(',')
                .map(str::trim)
                .filter(|name| !name.is_empty())
            {
                let mut target = if root == "super" {
                    module[..module.len() - 1].to_vec()
                } else {
                    Vec::new()
                };
                target.extend(
                    middle
                        .split_terminator("::")
                        .chain([name])
                        .map(String::from),
                );
                while !all.contains_key(&target) && target.pop().is_some() {}
                let shared = module
                    .iter()
                    .zip(&target)
                    .take_while(|(a, b)| a == b)
                    .count();
                assert!(
                    shared < target.len(),
                    "{module:?} imports `{whole}` from a module that holds it"
                );
                pairs.extend(
                    module
                        .get(..=shared)
                        .map(|own| (own.to_vec(), target[..=shared].to_vec())),
                );
            }
        }
    }
    pairs
}

/// The row of each module in the drawing under this heading, counting from the top.
fn drawn_rows(heading: &str) -> BTreeMap<String, usize> {
    let page = fs::read_to_string(repository("docs/development.md")).unwrap();
    let drawing = page
        .split_once(heading)
        .unwrap()
        .1
        .split("```")
        .nth(1)
        .unwrap();
    let names = |line: &str| {
        line.split("  ")
            .next()
            .unwrap()
            .split(' ')
            .map(String::from)
            .collect::<Vec<_>>()
    };
    drawing
        .lines()
        .enumerate()
        .flat_map(|(row, line)| names(line).into_iter().map(move |name| (name, row)))
        .collect()
}

fn check(source: &str, heading: &str) {
    let (mut pairs, rows) = (imports(source), drawn_rows(heading));
    assert!(pairs.len() > 20, "{pairs:?}");
    let row = |module: &Module| {
        rows.get(&module[0])
            .unwrap_or_else(|| panic!("{module:?} is not in the drawing"))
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
        let (importers, before): (BTreeSet<Module>, _) = (
            pairs.iter().map(|(from, _)| from.clone()).collect(),
            pairs.len(),
        );
        pairs.retain(|(_, to)| importers.contains(to));
        assert!(
            pairs.len() < before,
            "there is a circle among these: {pairs:?}"
        );
    }
}

#[test]
fn the_host_is_layered_as_drawn() {
    check("host/src", "### The host");
}

#[test]
fn the_engine_is_layered_as_drawn() {
    check("guest-sdk/engine/src", "### The engine");
}
