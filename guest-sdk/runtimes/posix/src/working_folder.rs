//! The working folder.
//!
//! An interpreter asks for it before it opens any relative path, even the script's. That must need no
//! grant, so where the name is withheld the interpreter gets `UNNAMED`. What shows the name to the script
//! must call `ask`.

use std::borrow::Cow;
use std::cell::RefCell;

use crate::errors::{self, Result};
use crate::wit::files::{self, Target};
use crate::{names, old_replay};

/// Linux's name for the working folder, whichever that is.
const UNNAMED: &[u8] = b"/proc/self/cwd";

thread_local! {
    /// The last answer, unless the folder may have another name by now.
    static KNOWN: RefCell<Option<Vec<u8>>> = const { RefCell::new(None) };
    /// Where the run began. None until the script changes folder.
    static FIRST: RefCell<Option<Vec<u8>>> = const { RefCell::new(None) };
}

/// On behalf of the script.
pub fn ask() -> Result<Vec<u8>> {
    forget();
    let folder = if old_replay::is_on() {
        old_replay::working_folder()?
    } else {
        files::current_folder()?
    };
    KNOWN.set(Some(folder.clone()));
    Ok(folder)
}

/// For the interpreter's own use.
pub fn get() -> Result<Vec<u8>> {
    if let Some(known) = KNOWN.with_borrow(Clone::clone) {
        return Ok(known);
    }
    match errors::probe(ask) {
        Err(error) if error.is_denial() => {
            KNOWN.set(Some(UNNAMED.into()));
            Ok(UNNAMED.into())
        }
        answer => answer,
    }
}

/// For when a folder has been renamed or removed.
pub fn forget() {
    KNOWN.set(None);
}

pub fn change(path: &[u8]) -> Result<()> {
    if FIRST.with_borrow(Option::is_none) {
        FIRST.set(Some(get().unwrap_or_default()));
    }
    files::change_folder(None, &Target::Path(for_host(path).into()))?;
    forget();
    Ok(())
}

/// The working folder, if a program would not start there by itself.
pub fn if_moved() -> Result<Option<Vec<u8>>> {
    let Some(first) = FIRST.with_borrow(Clone::clone) else {
        return Ok(None);
    };
    let mut folder = get()?;
    if folder == UNNAMED {
        folder = ask()?;
    }
    Ok(if folder == first { None } else { Some(folder) })
}

/// A path with no `UNNAMED` in it.
pub fn for_host(path: &[u8]) -> Cow<'_, [u8]> {
    match names::below(UNNAMED, path) {
        Some(b"") => Cow::Borrowed(b"."),
        Some(rest) => Cow::Owned([b"./", rest].concat()),
        None => Cow::Borrowed(path),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_unnamed_folder_reaches_the_host_as_a_relative_path() {
        assert_eq!(&*for_host(b"/proc/self/cwd"), b".");
        assert_eq!(&*for_host(b"/proc/self/cwd//etc"), b".//etc");
        assert_eq!(&*for_host(b"/proc/self/cwd2"), b"/proc/self/cwd2");
        assert_eq!(&*for_host(b""), b"");
    }
}
