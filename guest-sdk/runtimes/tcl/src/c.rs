//! Pointers from C, as types that are safe to use. Only C makes them, and it vouches for them for the call.

use std::borrow::Cow;
use std::ffi::{CStr, CString, c_char, c_int};

/// A string that ends with NUL, or null.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Text<'a>(*const c_char, std::marker::PhantomData<&'a CStr>);

impl<'a> From<&'a CStr> for Text<'a> {
    fn from(text: &'a CStr) -> Self {
        Self(text.as_ptr(), std::marker::PhantomData)
    }
}

impl<'a> Text<'a> {
    pub const NULL: Self = Self(std::ptr::null(), std::marker::PhantomData);

    pub fn get(self) -> Option<&'a CStr> {
        // SAFETY: the type's promise.
        (!self.0.is_null()).then(|| unsafe { CStr::from_ptr(self.0) })
    }

    pub fn bytes(self) -> &'a [u8] {
        self.get().unwrap_or_default().to_bytes()
    }

    pub fn lossy(self) -> Cow<'a, str> {
        String::from_utf8_lossy(self.bytes())
    }
}

/// The start of an array whose length is another argument.
#[repr(transparent)]
pub struct Array<T>(*mut T);

impl<T> Array<T> {
    /// `length` must be the one that came with it.
    pub fn of(&mut self, length: impl TryInto<usize>) -> &mut [T] {
        match length.try_into() {
            // SAFETY: the type's promise.
            Ok(length @ 1..) => unsafe { std::slice::from_raw_parts_mut(self.0, length) },
            _ => &mut [],
        }
    }
}

impl Array<u8> {
    /// For one that is a string.
    pub fn until_nul(&mut self) -> &mut [u8] {
        let length = Text(self.0.cast(), std::marker::PhantomData).bytes().len();
        self.of(length)
    }
}

/// What follows `...`: wasm passes a pointer to it, or null.
pub type Rest<'a, T> = Option<&'a T>;

/// Up to the first NUL.
pub fn string(text: impl Into<Vec<u8>>) -> CString {
    let mut bytes = text.into();
    bytes.truncate(
        bytes
            .iter()
            .position(|byte| *byte == 0)
            .unwrap_or(bytes.len()),
    );
    CString::new(bytes).unwrap_or_default()
}

/// For a string that C may keep. Each different one is kept once.
pub fn interned(text: &str) -> Text<'static> {
    thread_local!(static KEPT: std::cell::RefCell<Vec<&'static CStr>> = const { std::cell::RefCell::new(Vec::new()) });
    KEPT.with_borrow_mut(|kept| {
        let known = kept
            .iter()
            .copied()
            .find(|known| known.to_bytes() == text.as_bytes());
        let made = known.unwrap_or_else(|| Box::leak(string(text).into_boxed_c_str()));
        kept.extend(known.is_none().then_some(made));
        made.into()
    })
}

// In `port/port.c`.
unsafe extern "C" {
    pub safe fn set_errno(number: c_int);
    pub safe fn flush_stdio();
    pub safe fn copy_user_terminal(to: c_int);
    pub safe fn name_slave(name: Text);
}
