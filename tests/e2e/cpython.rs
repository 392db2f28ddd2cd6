//! Python's files, descriptors and programs, held against CPython: its own tests, and random operations.

use crate::support::*;

/// The tests remove what they make, so they can write to their own folder alone.
pub const FILE_GRANTS: &[&str] = &["--allow-write", ".", "--allow-read", "/", "--allow-system"];

/// Runs a module of CPython's tests, less those that `tests/guests/cpython_left_out` lists.
pub fn passes(module: &str, flags: &[&str], at_least: u32) {
    part_passes(module, flags, &[], at_least);
}

/// Like `passes`, for the tests that the runner's further arguments choose.
fn part_passes(module: &str, flags: &[&str], choice: &[&str], at_least: u32) {
    let runner = repository("tests/guests/cpython_suite.py");
    let ran = Folder::new().run(&[flags, &[&runner, module], choice].concat());
    let counts = regex::Regex::new(r"passed (\d+), skipped").unwrap();
    let found = counts.captures(&ran.says(0, &[]).stdout).unwrap();
    let passed: u32 = found[1].parse().unwrap();
    assert!(passed >= at_least, "only {passed} passed:\n{}", ran.stderr);
}

/// Runs the tests that set variables or owners under `-A`, and the rest under narrow grants.
fn passes_in_two_parts(module: &str, needing_all: &[&str], at_least: [u32; 2]) {
    let grants = [FILE_GRANTS, &["--allow-spawn", "sh"]].concat();
    let the_rest = [&["but"], needing_all].concat();
    part_passes(module, &["-A"], needing_all, at_least[0]);
    part_passes(module, &grants, &the_rest, at_least[1]);
}

#[test]
fn its_tests_of_os_pass() {
    let needing_all = ["Chown*", "Environ*", "Pid*", "Spawn*", "URandom*"];
    passes_in_two_parts("os", &needing_all, [50, 155]);
}

#[test]
fn its_tests_of_posix_pass() {
    passes_in_two_parts("posix", &["TestPosixSpawn*", "*chown"], [30, 45]);
}

#[test]
fn its_tests_of_shutil_pass() {
    let grants = [FILE_GRANTS, &["--allow-spawn", "tar"]].concat();
    passes("shutil", &grants, 105);
}

#[test]
fn its_tests_of_tempfile_pass() {
    let grants = [FILE_GRANTS, &["--allow-spawn", "python3"]].concat();
    passes(
        "tempfile",
        &[&grants[..], &["--allow-env", "TERM"]].concat(),
        95,
    );
}

#[test]
fn its_tests_of_fileio_pass() {
    passes("fileio", FILE_GRANTS, 85);
}

#[test]
fn its_tests_of_glob_pass() {
    passes("glob", FILE_GRANTS, 14);
}

#[test]
fn its_tests_of_subprocess_pass() {
    passes("subprocess", &["-A"], 175);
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
