//! The host's errors as `errno`, with the words that `errno` cannot carry.

use std::cell::RefCell;
use std::ffi::c_int;
use std::io;

use crate::c;
use crate::wit::invocation;
use crate::wit::types::{Error, ErrorKind};

pub type Result<T> = std::result::Result<T, Errno>;

#[derive(Clone)]
pub struct Errno {
    pub number: c_int,
    /// To show in place of the number's usual words.
    pub message: Option<String>,
}

thread_local! {
    static LAST: RefCell<Option<Errno>> = const { RefCell::new(None) };
    static DENIALS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

impl From<c_int> for Errno {
    fn from(number: c_int) -> Self {
        Self {
            number,
            message: None,
        }
    }
}

impl From<io::Error> for Errno {
    fn from(error: io::Error) -> Self {
        let number = error.raw_os_error().unwrap_or(libc::EINVAL);
        Self {
            number,
            message: file_denial(number),
        }
    }
}

impl From<Error> for Errno {
    fn from(error: Error) -> Self {
        match (error.kind, error.reason.as_str()) {
            (ErrorKind::Denied, _) => Self {
                number: libc::EACCES,
                message: Some(error.message),
            },
            (_, "connection-refused") => libc::ECONNREFUSED.into(),
            (_, "not-a-terminal") => libc::ENOTTY.into(),
            (_, "permission-denied") => libc::EACCES.into(),
            (_, "timed-out") => libc::ETIMEDOUT.into(),
            (_, "unreachable") => libc::EHOSTUNREACH.into(),
            (ErrorKind::NotFound, _) | (_, "no-such-file") => libc::ENOENT.into(),
            (ErrorKind::Closed, _) => libc::EPIPE.into(),
            _ => Self {
                number: libc::EIO,
                message: Some(error.message),
            },
        }
    }
}

impl Errno {
    pub fn is_denial(&self) -> bool {
        self.number == libc::EACCES && self.message.is_some()
    }

    /// Makes it the `errno` that C sees.
    pub fn set(self) {
        c::set_errno(self.number);
        LAST.set(Some(self));
    }
}

fn file_denial(number: c_int) -> Option<String> {
    (number == libc::EACCES)
        .then(invocation::file_denial)
        .flatten()
        .map(|denial| denial.message)
}

/// Tcl looks at a file before it has wasi-libc act on it, so an error after this may be that call's.
pub fn forget_last() {
    LAST.set(None);
}

/// A system call's result, which is -1 for an error.
pub fn returned<T: From<i8>>(call: impl FnOnce() -> Result<T>) -> T {
    call().map_err(Errno::set).unwrap_or(T::from(-1))
}

/// Our own words for an `errno`, if we have any. wasi-libc sets it too, for calls such as `mkdir`.
pub fn message_for(number: c_int) -> Option<String> {
    let last = LAST.with_borrow(|last| last.clone().filter(|last| last.number == number));
    let message = last.map_or_else(|| file_denial(number), |last| last.message)?;
    if number == libc::EACCES && !holds_denial(&message) {
        DENIALS.with_borrow_mut(|denials| denials.push(message.clone()));
    }
    Some(message)
}

/// Whether this text has the words of a denial that Tcl was told of.
pub fn holds_denial(text: &str) -> bool {
    // Tcl may have read the start of it in another encoding.
    let flag = |denial: &str| {
        denial
            .rsplit("; ")
            .next()
            .unwrap_or_default()
            .split(|c: char| !c.is_ascii())
            .next()
            .map(String::from)
    };
    DENIALS.with_borrow(|denials| {
        denials
            .iter()
            .filter_map(|denial| flag(denial))
            .any(|flag| text.contains(&flag))
    })
}
