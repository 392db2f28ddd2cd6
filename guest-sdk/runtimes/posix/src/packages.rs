//! Where the interpreter searches by itself, as for a package. It looks through all that is there, which is
//! no use that the script has made of those folders.

use std::cell::RefCell;

use crate::errors::{self, Result};
use crate::variables;
use crate::wit::invocation;

/// What the interpreter is doing with a path.
#[derive(Debug, PartialEq)]
pub enum Use {
    /// What the script asked it to.
    Scripts,
    /// Looking for something.
    Search,
    /// Looking for a package, or loading one, in this folder.
    Package(String),
    /// Trying a start-up file, whose folder one of these variables names.
    Startup(&'static [&'static str]),
}

type Classifier = Box<dyn Fn(&[u8]) -> Use>;

thread_local!(static CLASSIFIER: RefCell<Option<Classifier>> = const { RefCell::new(None) });

/// Only the interpreter knows its own habits.
pub fn classify_with(classifier: impl Fn(&[u8]) -> Use + 'static) {
    CLASSIFIER.set(Some(Box::new(classifier)));
}

pub fn use_of(path: &[u8]) -> Use {
    CLASSIFIER.with_borrow(|classifier| match classifier {
        Some(classify) => classify(path),
        None => Use::Scripts,
    })
}

/// For a call that only looks.
pub fn looking_at<T>(path: &[u8], look: impl FnOnce() -> Result<T>) -> Result<T> {
    match use_of(path) {
        Use::Scripts | Use::Startup(_) => look(),
        Use::Search | Use::Package(_) => errors::probe(look),
    }
}

/// For a call that opens a file to read it. `look` only looks for that file.
pub fn reading<T>(
    path: &[u8],
    look: impl FnOnce() -> Result<()>,
    open: impl FnOnce() -> Result<T>,
) -> Result<T> {
    match use_of(path) {
        Use::Scripts => open(),
        Use::Search => errors::probe(open),
        Use::Package(folder) => {
            let opened = errors::probe(open)?;
            invocation::note_import(&folder);
            Ok(opened)
        }
        Use::Startup(names) => {
            errors::probe(look)?;
            for name in names {
                variables::note_if_set(name);
            }
            open()
        }
    }
}
