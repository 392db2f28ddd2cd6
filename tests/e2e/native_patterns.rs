//! Python's and JavaScript's own patterns, against their own matchers on seeded cases.

use crate::support::*;

#[test]
fn a_compiled_python_pattern_means_what_it_does_in_python() {
    Folder::new()
        .run(&[&repository("tests/guests/native_patterns.py")])
        .prints("agreed\n");
}

#[test]
fn a_regexp_means_what_it_does_in_javascript() {
    Folder::new()
        .run(&[&repository("tests/guests/native_patterns.js")])
        .prints("agreed\n");
}
