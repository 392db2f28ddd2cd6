//! Random file, descriptor and child operations, under Node and under Parley.

use crate::support::*;

/// The first seed, how many seeds there are, and the steps for each.
const AMOUNT: &str = "1 20 200";

/// Each name with its type, mode, link count and target, and then each file's checksum.
const LIST_FILES: &str = r"export LC_ALL=C
    find . -printf '%p %y %m %n %l\n' | sort
    find . -type f -exec cksum {} + | sort";

/// The result of each operation, and then the files that are left.
fn transcript(runner: &str) -> String {
    let source = std::fs::read(repository("tests/guests/random_files.js")).unwrap();
    let folder = Folder::new();
    folder.write("s.mjs", source);
    let line = format!("mkdir work && cd work && {runner} ../s.mjs {AMOUNT} || exit\n{LIST_FILES}");
    folder.sh(&line).says(0, &[]).stdout.clone()
}

#[test]
fn javascript_gives_nodes_results_and_leaves_the_same_files() {
    let nodes = transcript("node");
    assert!(nodes.contains("\nend\n"), "{nodes}");
    let ours = transcript("parley run --allow-write . --allow-spawn sh");
    for (index, (our_line, nodes_line)) in ours.lines().zip(nodes.lines()).enumerate() {
        assert_eq!(our_line, nodes_line, "line {}", index + 1);
    }
    assert_eq!(ours.lines().count(), nodes.lines().count());
}
