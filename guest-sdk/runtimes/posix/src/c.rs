//! Strings and arrays that cross between C and Rust.

#![allow(unsafe_code, reason = "it reads C's pointers")]

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ffi::{CStr, CString, c_char};
use std::marker::PhantomData;

/// Null, or a string that ends with NUL and stays as it is for `'a`.
///
/// Rust makes one only from a `CStr`. A declaration of a C function that takes or gives one must choose
/// a lifetime for which C keeps that promise.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Text<'a>(*const c_char, PhantomData<&'a CStr>);

impl<'a> Text<'a> {
    pub const NULL: Self = Self(std::ptr::null(), PhantomData);

    pub fn new(text: &'a CStr) -> Self {
        Self(text.as_ptr(), PhantomData)
    }

    pub fn get(self) -> Option<&'a CStr> {
        if self.0.is_null() {
            return None;
        }
        // SAFETY: the type's promise.
        Some(unsafe { CStr::from_ptr(self.0) })
    }

    /// Empty for null.
    pub fn bytes(self) -> &'a [u8] {
        self.get().unwrap_or_default().to_bytes()
    }

    pub fn lossy(self) -> Cow<'a, str> {
        String::from_utf8_lossy(self.bytes())
    }
}

/// An array that C has passed with its length. C may pass null for an empty one.
///
/// # Safety
///
/// If `length` is above 0, `start` must point to that many values, which stay as they are for `'a`.
pub unsafe fn slice<'a, T>(start: *const T, length: impl TryInto<usize>) -> &'a [T] {
    match length.try_into() {
        // SAFETY: the caller's promise.
        Ok(length @ 1..) => unsafe { std::slice::from_raw_parts(start, length) },
        _ => &[],
    }
}

/// Copies as much of `bytes` as fits into C's buffer, and says how much that was.
///
/// # Safety
///
/// `room` bytes must be writable at `to`, and be no part of `bytes`. They need not be initialised.
pub unsafe fn fill(to: *mut u8, room: usize, bytes: &[u8]) -> usize {
    let length = bytes.len().min(room);
    if length > 0 {
        // SAFETY: the caller's promise.
        unsafe { std::ptr::copy_nonoverlapping(bytes.as_ptr(), to, length) };
    }
    length
}

/// Up to the first NUL.
pub fn string(text: impl Into<Vec<u8>>) -> CString {
    let mut bytes = text.into();
    if let Some(end) = bytes.iter().position(|byte| *byte == 0) {
        bytes.truncate(end);
    }
    CString::new(bytes).unwrap_or_default()
}

/// For a string that C may keep, but does not change. Each different one is kept once.
pub fn interned(text: impl Into<Vec<u8>>) -> Text<'static> {
    thread_local! {
        static KEPT: RefCell<BTreeSet<&'static CStr>> = const { RefCell::new(BTreeSet::new()) };
    }
    let text = string(text);
    KEPT.with_borrow_mut(|kept| {
        if let Some(known) = kept.get(text.as_c_str()) {
            return Text::new(known);
        }
        let leaked: &'static CStr = Box::leak(text.into_boxed_c_str());
        kept.insert(leaked);
        Text::new(leaked)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn null_is_an_empty_string_and_an_empty_array() {
        assert_eq!(Text::NULL.bytes(), b"");
        // SAFETY: neither length is above 0.
        unsafe {
            assert!(slice::<u8>(std::ptr::null(), 0).is_empty());
            assert!(slice::<u8>(std::ptr::null(), -1).is_empty());
        }
    }

    #[test]
    fn fill_stays_within_the_room() {
        let mut buffer = [b'.'; 4];
        // SAFETY: the buffer has more room than this.
        let length = unsafe { fill(buffer.as_mut_ptr(), 3, b"abcdef") };
        assert_eq!(length, 3);
        assert_eq!(&buffer, b"abc.");
    }

    #[test]
    fn equal_strings_are_interned_once_and_end_at_nul() {
        let first = interned("zone");
        let second = interned("zone\0rest");
        assert_eq!(first.0, second.0);
        assert_eq!(second.bytes(), b"zone");
    }
}
