//! CPython's own tests of waiting, time, sockets and accounts, run inside Parley.

use crate::cpython::{FILE_GRANTS, passes};

fn passes_with(module: &str, flags: &[&str], at_least: u32) {
    passes(module, &[FILE_GRANTS, flags].concat(), at_least);
}

#[test]
fn cpythons_tests_of_select_and_poll() {
    passes_with("select", &[], 4);
    passes_with("poll", &["--allow-spawn", "sh"], 4);
}

#[test]
fn cpythons_tests_of_time() {
    passes_with("time", &["--allow-env", "TZ"], 40);
}

/// The grant lets the tests look `localhost` up, and no other name.
#[test]
fn cpythons_tests_of_a_clients_socket() {
    passes_with("socket", &["--allow-connect", "tcp:localhost:1"], 45);
}

#[test]
fn cpythons_tests_of_accounts() {
    passes_with("pwd", &[], 3);
    passes_with("grp", &[], 4);
}
