//! What a process knows of itself: its ids, variables, user, machine and character set.

use std::collections::BTreeMap;
use std::ffi::c_int;
use std::fs;

use super::paths::searching;
use crate::c::{self, Text};
use crate::wit::system;

/// `struct passwd` and `struct group`, as `port/include` has them.
#[repr(C)]
struct Account {
    name: Text<'static>,
    home: Text<'static>,
    id: u32,
}

unsafe extern "C" {
    /// Tcl changes it in place of calling `setenv`.
    static environ: *const Text<'static>;
}

pub fn variables() -> BTreeMap<String, String> {
    // SAFETY: it is null, or a list that ends with null.
    let entries = (0..)
        .map_while(|index| unsafe { environ.as_ref().and_then(|_| (*environ.add(index)).get()) });
    entries
        .filter_map(|entry| {
            entry
                .to_string_lossy()
                .split_once('=')
                .map(|(name, value)| (name.into(), value.into()))
        })
        .collect()
}

/// Empty if no grant covers it.
pub fn host_name() -> String {
    searching(|| fs::read_to_string("/etc/hostname"))
        .unwrap_or_default()
        .trim()
        .into()
}

#[unsafe(no_mangle)]
pub extern "C" fn parley_getpid() -> c_int {
    system::process_id().unwrap_or(42) as c_int
}

/// With no grant, that of `nobody`.
#[unsafe(no_mangle)]
pub extern "C" fn parley_getuid() -> u32 {
    system::user_id().unwrap_or(65534)
}

/// Each answer is kept for good, as there are few.
fn account(file: &str, field: usize, value: &str) -> Option<&'static Account> {
    thread_local!(static KEPT: std::cell::RefCell<BTreeMap<String, &'static Account>> = const { std::cell::RefCell::new(BTreeMap::new()) });
    let text = searching(|| fs::read_to_string(file)).ok()?;
    let line = text
        .lines()
        .find(|line| line.split(':').nth(field) == Some(value))?;
    let part = |index| line.split(':').nth(index).unwrap_or_default();
    let account = Account {
        name: c::interned(part(0)),
        home: c::interned(part(5)),
        id: part(2).parse().ok()?,
    };
    Some(KEPT.with_borrow_mut(|kept| {
        *kept
            .entry(line.into())
            .or_insert_with(|| Box::leak(Box::new(account)))
    }))
}

#[unsafe(no_mangle)]
extern "C" fn parley_getpwnam(name: Text) -> Option<&'static Account> {
    account("/etc/passwd", 0, &name.lossy())
}

#[unsafe(no_mangle)]
extern "C" fn parley_getpwuid(id: u32) -> Option<&'static Account> {
    account("/etc/passwd", 2, &id.to_string())
}

#[unsafe(no_mangle)]
extern "C" fn parley_getgrnam(name: Text) -> Option<&'static Account> {
    account("/etc/group", 0, &name.lossy())
}

#[unsafe(no_mangle)]
extern "C" fn parley_getgrgid(id: u32) -> Option<&'static Account> {
    account("/etc/group", 2, &id.to_string())
}

/// Scripts choose their commands by the system's name, and those run on Linux.
#[unsafe(no_mangle)]
extern "C" fn parley_uname(fields: &mut [[u8; 65]; 5]) -> c_int {
    for (field, text) in fields
        .iter_mut()
        .zip(["Linux", "localhost", "0.0", "", "wasm32"])
    {
        field.fill(0);
        field[..text.len()].copy_from_slice(text.as_bytes());
    }
    0
}

/// Tcl asks only for the character set.
#[unsafe(no_mangle)]
extern "C" fn parley_nl_langinfo(_: c_int) -> Text<'static> {
    c::interned(&system::character_set())
}
