//! Python's files, descriptors and programs, held against CPython: its own tests, random operations, and
//! packages from PyPI.

use crate::support::*;

/// The tests remove what they make, so they can write to their own folder alone.
const FILE_GRANTS: &[&str] = &["--allow-write", ".", "--allow-read", "/", "--allow-system"];

/// Runs a module of CPython's tests, less those that `tests/guests/cpython_left_out` lists.
fn passes(module: &str, flags: &[&str], at_least: u32) {
    let runner = repository("tests/guests/cpython_suite.py");
    let ran = Folder::new().run(&[flags, &[&runner, module]].concat());
    let counts = regex::Regex::new(r"passed (\d+), skipped").unwrap();
    let found = counts.captures(&ran.says(0, &[]).stdout).unwrap();
    let passed: u32 = found[1].parse().unwrap();
    assert!(passed >= at_least, "only {passed} passed:\n{}", ran.stderr);
}

/// What `find` says of everything in a folder, with a checksum of each file.
fn contents_of(folder: &Folder) -> String {
    let listing = "find . -mindepth 1 -printf '%p %M %l\\n' -type f -exec cksum {} + | sort";
    folder.sh(listing).says(0, &[]).stdout.clone()
}

#[test]
fn random_operations_give_what_they_give_under_cpython() {
    let script = repository("tests/guests/random_files.py");
    let native_folder = Folder::new();
    let native = native_folder.sh(&format!("python3 {script} 0 40"));
    let our_folder = Folder::new();
    let grants = ["--allow-write", ".", "--allow-spawn", "sh"];
    let ours = our_folder.run(&[&grants[..], &[&script, "0", "40"]].concat());

    native.says(0, &[]);
    for (expected, actual) in native.stdout.lines().zip(ours.stdout.lines()) {
        assert_eq!(actual, expected);
    }
    ours.prints(&native.stdout);
    assert_eq!(contents_of(&our_folder), contents_of(&native_folder));
}
