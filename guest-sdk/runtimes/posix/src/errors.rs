//! The host's errors as `errno`, with the words that `errno` cannot carry.
//!
//! C may drop an error, as `file exists` does. So a denial is held until C asks for its words. If C never
//! does, the operator is told that something was withheld.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ffi::c_int;

use crate::probing;
use crate::wit::invocation;
use crate::wit::types::{Error, ErrorKind};

pub type Result<T> = std::result::Result<T, Errno>;

#[derive(Clone, Debug)]
pub struct Errno {
    pub number: c_int,
    detail: Detail,
}

#[derive(Clone, Debug)]
enum Detail {
    /// The number's usual words will do.
    None,
    Words(String),
    /// A grant is missing for something that the script asked for.
    Denial(Error),
    /// A grant is missing for a look-up of the interpreter's own.
    ProbeDenial(String),
}

macro_rules! by_name {
    ($($name:ident)*) => { &[$((stringify!($name), libc::$name)),*] };
}

/// The reasons that are C's names.
const SYSTEM_REASONS: &[(&str, c_int)] = by_name!(
    E2BIG EACCES EADDRINUSE EADDRNOTAVAIL EAFNOSUPPORT EAGAIN EBADF EBUSY ECHILD ECONNABORTED
    ECONNREFUSED ECONNRESET EDQUOT EEXIST EFBIG EHOSTUNREACH EILSEQ EINTR EINVAL EIO EISDIR ELOOP
    EMFILE EMLINK ENAMETOOLONG ENETDOWN ENETRESET ENETUNREACH ENFILE ENOBUFS ENODEV ENOENT ENOEXEC
    ENOMEM ENOSPC ENOSYS ENOTCONN ENOTDIR ENOTEMPTY ENOTSUP ENOTTY ENXIO EOPNOTSUPP EOVERFLOW EPERM
    EPIPE ERANGE EROFS ESPIPE ESRCH ESTALE ETIMEDOUT ETXTBSY EXDEV
);

const HOST_REASONS: &[(&str, c_int)] = &[
    ("connection-refused", libc::ECONNREFUSED),
    ("no-such-file", libc::ENOENT),
    ("not-a-terminal", libc::ENOTTY),
    ("permission-denied", libc::EACCES),
    ("timed-out", libc::ETIMEDOUT),
    ("unreachable", libc::EHOSTUNREACH),
];

thread_local! {
    /// What `errno` was last set to.
    static LAST: RefCell<Option<Errno>> = const { RefCell::new(None) };
    /// The denial in `LAST`, until C asks for its words.
    static UNSHOWN: RefCell<Option<Error>> = const { RefCell::new(None) };
    /// The words of each denial that C has asked for.
    static SHOWN: RefCell<BTreeSet<String>> = const { RefCell::new(BTreeSet::new()) };
}

impl From<c_int> for Errno {
    fn from(number: c_int) -> Self {
        Self {
            number,
            detail: Detail::None,
        }
    }
}

impl From<Error> for Errno {
    fn from(error: Error) -> Self {
        if error.kind == ErrorKind::Denied {
            return Self {
                number: libc::EACCES,
                detail: Detail::Denial(error),
            };
        }
        let mut known = SYSTEM_REASONS.iter().chain(HOST_REASONS);
        if let Some((_, number)) = known.find(|(reason, _)| *reason == error.reason) {
            return Self::from(*number);
        }
        match error.kind {
            ErrorKind::NotFound => libc::ENOENT.into(),
            ErrorKind::Closed => libc::EPIPE.into(),
            _ if error.reason == "unsupported" => Self::with_words(libc::ENOTSUP, error.message),
            _ if error.reason == "in-use" => Self::with_words(libc::EBUSY, error.message),
            _ => Self::with_words(libc::EIO, error.message),
        }
    }
}

impl Errno {
    pub fn with_words(number: c_int, words: impl Into<String>) -> Self {
        Self {
            number,
            detail: Detail::Words(words.into()),
        }
    }

    /// For what the system could do. `action` completes "Parley cannot".
    pub fn unsupported(action: &str) -> Self {
        Self::with_words(libc::ENOTSUP, format!("Parley cannot {action}"))
    }

    pub fn is_denial(&self) -> bool {
        matches!(self.detail, Detail::Denial(_) | Detail::ProbeDenial(_))
    }

    /// To show in place of the number's usual words.
    pub fn words(&self) -> Option<&str> {
        match &self.detail {
            Detail::None => None,
            Detail::Words(words) | Detail::ProbeDenial(words) => Some(words),
            Detail::Denial(denial) => Some(&denial.message),
        }
    }

    /// If this is a denial, tells the operator that the script got a plain answer in its place.
    pub fn note_withheld(&self) {
        if let Detail::Denial(denial) = &self.detail {
            invocation::note_withheld(denial);
        }
    }

    /// Makes it the `errno` that C sees.
    pub fn set(self) {
        // The same denial may be set again on its way to being shown.
        let is_repeated = UNSHOWN.with_borrow(|unshown| {
            unshown
                .as_ref()
                .is_some_and(|denial| self.words() == Some(&denial.message))
        });
        if !is_repeated {
            note_unshown();
        }
        if let Detail::Denial(denial) = &self.detail
            && !probing::is_on()
        {
            UNSHOWN.set(Some(denial.clone()));
        }
        set_errno(self.number);
        LAST.set(Some(self));
    }
}

#[allow(unsafe_code, reason = "only C can reach wasi-libc's errno")]
unsafe extern "C" {
    /// The program that links this crate defines it.
    safe fn set_errno(number: c_int);
}

/// Like `probing::probe`, for a call whose error goes on to C.
pub fn probe<T>(look: impl FnOnce() -> Result<T>) -> Result<T> {
    probing::probe(look).map_err(|mut error| {
        if let Detail::Denial(denial) = error.detail {
            error.detail = Detail::ProbeDenial(denial.message);
        }
        error
    })
}

/// Reports the last denial, if C has dropped it.
pub fn note_unshown() {
    if let Some(denial) = UNSHOWN.take() {
        invocation::note_withheld(&denial);
    }
}

/// A system call's result, which is -1 for an error.
pub fn returned<T: From<i8>>(call: impl FnOnce() -> Result<T>) -> T {
    call().unwrap_or_else(|error| {
        error.set();
        T::from(-1)
    })
}

/// Our own words for an `errno` that C is about to show, if we have any.
pub fn words_to_show(number: c_int) -> Option<String> {
    let last = LAST.with_borrow(Clone::clone)?;
    if last.number != number {
        return None;
    }
    let words = last.words()?.to_owned();
    if last.is_denial() {
        UNSHOWN.set(None);
        SHOWN.with_borrow_mut(|shown| shown.insert(words.clone()));
    }
    Some(words)
}

/// Runs C, and says whether the last error that it got was one with words of Parley's own.
pub fn refusal_during<T>(run: impl FnOnce() -> T) -> (T, Option<Errno>) {
    LAST.set(None);
    let result = run();
    let refusal = LAST.with_borrow(|last| match last {
        Some(error) if matches!(error.detail, Detail::Words(_) | Detail::Denial(_)) => {
            Some(error.clone())
        }
        _ => None,
    });
    (result, refusal)
}

/// Whether this line has the start of a denial that C was told of.
pub fn holds_denial(line: &str) -> bool {
    SHOWN.with_borrow(|shown| shown.iter().any(|denial| line.contains(mark_of(denial))))
}

/// The longest stretch of ASCII in a denial's first line. C may have read the rest in another encoding.
fn mark_of(denial: &str) -> &str {
    let first_line = denial.lines().next().unwrap_or(denial);
    let stretches = first_line.split(|character: char| !character.is_ascii());
    stretches
        .max_by_key(|stretch| stretch.len())
        .unwrap_or(first_line)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn from_host(kind: ErrorKind, reason: &str) -> Errno {
        Errno::from(Error {
            kind,
            reason: reason.into(),
            message: "the host's words".into(),
        })
    }

    #[test]
    fn a_refusal_by_the_system_has_its_number_and_the_usual_words() {
        for (kind, reason, number) in [
            (ErrorKind::Io, "ENOTEMPTY", libc::ENOTEMPTY),
            (ErrorKind::Io, "EACCES", libc::EACCES),
            (ErrorKind::Io, "connection-refused", libc::ECONNREFUSED),
            (ErrorKind::NotFound, "", libc::ENOENT),
            (ErrorKind::Closed, "output-closed", libc::EPIPE),
        ] {
            let error = from_host(kind, reason);
            assert_eq!(error.number, number, "{reason}");
            assert_eq!(error.words(), None, "{reason}");
            assert!(!error.is_denial(), "{reason}");
        }
    }

    #[test]
    fn a_refusal_by_parley_keeps_its_words() {
        for (kind, reason, number) in [
            (ErrorKind::Denied, "read", libc::EACCES),
            (ErrorKind::Io, "unsupported", libc::ENOTSUP),
            (ErrorKind::Io, "a-later-reason", libc::EIO),
        ] {
            let error = from_host(kind, reason);
            assert_eq!(error.number, number, "{reason}");
            assert_eq!(error.words(), Some("the host's words"), "{reason}");
            assert_eq!(error.is_denial(), kind == ErrorKind::Denied);
        }
    }

    #[test]
    fn a_denial_is_known_again_in_another_encoding() {
        let words = "reading /é is not allowed; to allow it, add --allow-read /é";
        let denial = Error {
            kind: ErrorKind::Denied,
            reason: "read".into(),
            message: words.into(),
        };
        LAST.set(Some(denial.clone().into()));
        UNSHOWN.set(Some(denial));
        assert_eq!(words_to_show(libc::ENOENT), None);
        assert!(UNSHOWN.with_borrow(Option::is_some));

        assert_eq!(words_to_show(libc::EACCES).as_deref(), Some(words));
        assert!(UNSHOWN.with_borrow(Option::is_none));
        assert!(holds_denial(
            "reading /Ã© is not allowed; to allow it, add --allow-read /Ã©"
        ));
        assert!(!holds_denial("permission denied"));
    }
}
