//! The environment, which the program may change in place.

#![allow(unsafe_code, reason = "it is C's `environ`")]

use std::collections::BTreeMap;

use crate::c::{self, Text};
use crate::old_replay;
use crate::wit::invocation;

pub type Variables = BTreeMap<Vec<u8>, Vec<u8>>;

/// A variable's name, and its new value or None if it is gone.
pub type Change<'a> = (&'a [u8], Option<&'a [u8]>);

unsafe extern "C" {
    /// Null, or a list that ends with null.
    static mut environ: *mut Text<'static>;
}

fn granted_in_order() -> Vec<(Vec<u8>, Vec<u8>)> {
    if !old_replay::is_on() {
        return invocation::variable_bytes();
    }
    let pairs = invocation::variables().into_iter();
    pairs
        .map(|(name, value)| (name.into(), value.into()))
        .collect()
}

/// What the run began with.
pub fn granted() -> Variables {
    granted_in_order().into_iter().collect()
}

/// Replaces WASI's list, which can hold only UTF-8. Call it before C runs.
pub fn install() {
    let mut entries = Vec::new();
    for (name, value) in granted_in_order() {
        let entry = c::string([&name[..], b"=", &value].concat());
        entries.push(Text::new(Box::leak(entry.into_boxed_c_str())));
    }
    entries.push(Text::NULL);
    // SAFETY: there is one thread, and the list ends with null and is never freed.
    unsafe { environ = entries.leak().as_mut_ptr() };
}

pub fn current() -> Variables {
    let mut found = Variables::new();
    // SAFETY: there is one thread.
    let mut next = unsafe { environ };
    // SAFETY: `next` is null or in the list, and no C runs until each entry has been copied.
    while let Some(entry) = unsafe { next.as_ref() }.and_then(|entry| entry.get()) {
        let entry = entry.to_bytes();
        if let Some(equals) = entry.iter().position(|byte| *byte == b'=') {
            found.insert(entry[..equals].into(), entry[equals + 1..].into());
        }
        next = next.wrapping_add(1);
    }
    found
}

pub fn get(name: &str) -> Option<Vec<u8>> {
    current().remove(name.as_bytes())
}

/// For a variable that the interpreter consults by itself. It goes in a written policy only if it is set.
pub fn note_if_set(name: &str) {
    if get(name).is_some() {
        invocation::note_variable(name);
    }
}

pub fn changes<'a>(before: &'a Variables, after: &'a Variables) -> Vec<Change<'a>> {
    let mut changes: Vec<Change> = Vec::new();
    for name in before.keys() {
        if !after.contains_key(name) {
            changes.push((name, None));
        }
    }
    for (name, value) in after {
        if before.get(name) != Some(value) {
            changes.push((name, Some(value)));
        }
    }
    changes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_differs_is_a_change() {
        let of = |pairs: [(&str, &str); 3]| {
            Variables::from(pairs.map(|(name, value)| (name.into(), value.into())))
        };
        let before = of([("GONE", "1"), ("KEPT", "2"), ("SET", "3")]);
        let after = of([("ADDED", ""), ("KEPT", "2"), ("SET", "4")]);
        let expected: [Change; 3] = [(b"GONE", None), (b"ADDED", Some(b"")), (b"SET", Some(b"4"))];
        assert_eq!(changes(&before, &after), expected);
    }

    #[test]
    fn the_current_ones_are_the_processs_own() {
        use std::os::unix::ffi::OsStringExt;

        let pairs = std::env::vars_os().map(|(name, value)| (name.into_vec(), value.into_vec()));
        assert_eq!(current(), pairs.collect());
    }
}
