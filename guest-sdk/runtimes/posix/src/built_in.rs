//! Files that are not on disk: the interpreter's library, time zones, and the script. None needs a grant.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;

use crate::names::{self, below};
use crate::wit::system;

const ZONES: &[u8] = b"/usr/share/zoneinfo";
/// It holds the zone that the script may know, or that was recorded.
const LOCAL_ZONE: &[u8] = b"/etc/localtime";

pub struct PackedFile {
    /// Below the library's root.
    pub name: &'static str,
    /// Once unpacked.
    pub size: usize,
    pub packed: &'static [u8],
}

pub struct Library {
    pub root: &'static str,
    pub files: &'static [PackedFile],
    pub unpack: fn(&[u8]) -> Option<Vec<u8>>,
}

pub enum Entry {
    Folder,
    Packed(&'static Library, &'static PackedFile),
    Plain(Vec<u8>),
    Missing,
}

struct Script {
    /// As the interpreter will open it.
    name: Vec<u8>,
    /// Absolute and simplified.
    path: Vec<u8>,
    source: Vec<u8>,
    has_been_loaded: bool,
}

thread_local! {
    static LIBRARY: Cell<Option<&'static Library>> = const { Cell::new(None) };
    static SCRIPT: RefCell<Option<Script>> = const { RefCell::new(None) };
}

pub fn set_library(library: &'static Library) {
    LIBRARY.set(Some(library));
}

/// `folder` is the working folder.
pub fn set_script(folder: &[u8], name: Vec<u8>, source: Vec<u8>) {
    let path = names::simplified(&names::joined(folder, &name));
    SCRIPT.set(Some(Script {
        name,
        path,
        source,
        has_been_loaded: false,
    }));
}

impl Library {
    fn find(&'static self, path: &[u8]) -> Option<Entry> {
        let name = below(self.root.as_bytes(), path)?;
        for file in self.files {
            match below(name, file.name.as_bytes()) {
                Some(b"") => return Some(Entry::Packed(self, file)),
                Some(_) => return Some(Entry::Folder),
                None => {}
            }
        }
        Some(Entry::Missing)
    }

    fn names_in(&self, path: &[u8]) -> Option<BTreeSet<&'static [u8]>> {
        let folder = below(self.root.as_bytes(), path)?;
        let mut found = BTreeSet::new();
        for file in self.files {
            if let Some(rest) = below(folder, file.name.as_bytes()) {
                found.extend(rest.split(|byte| *byte == b'/').next());
            }
        }
        Some(found)
    }
}

fn local_zone_file() -> Entry {
    let mut zone = system::local_zone();
    if zone.is_empty() {
        zone = "UTC".into();
    }
    system::zone_file(&zone).map_or(Entry::Missing, Entry::Plain)
}

/// None if this path is the disk's to answer for.
pub fn find(path: &[u8]) -> Option<Entry> {
    if !names::is_absolute(path) {
        return None;
    }
    let path = names::simplified(path);
    if path == LOCAL_ZONE {
        return Some(local_zone_file());
    }
    match below(ZONES, &path) {
        Some(b"") => Some(Entry::Folder),
        Some(zone) => system::zone_file(std::str::from_utf8(zone).ok()?).map(Entry::Plain),
        None => LIBRARY.get()?.find(&path),
    }
}

/// None if this is no path in the library.
pub fn names_in(path: &[u8]) -> Option<BTreeSet<&'static [u8]>> {
    if !names::is_absolute(path) {
        return None;
    }
    LIBRARY.get()?.names_in(&names::simplified(path))
}

/// Calls `look` with the script's text, if the interpreter has yet to load it and this is its name.
pub fn with_unloaded_script<T>(name: &[u8], look: impl FnOnce(&[u8]) -> T) -> Option<T> {
    SCRIPT.with_borrow(|script| match script {
        Some(script) if !script.has_been_loaded && script.name == name => {
            Some(look(&script.source))
        }
        _ => None,
    })
}

pub fn mark_script_loaded() {
    SCRIPT.with_borrow_mut(|script| {
        if let Some(script) = script {
            script.has_been_loaded = true;
        }
    });
}

/// The script's text, if `path` names the script from the working folder, which `folder` gives.
pub fn script_at(path: &[u8], folder: impl FnOnce() -> Option<Vec<u8>>) -> Option<Vec<u8>> {
    SCRIPT.with_borrow(|script| {
        let script = script.as_ref()?;
        let last_name = path.rsplit(|byte| *byte == b'/').next()?;
        if last_name.is_empty() || !script.path.ends_with(last_name) {
            return None;
        }
        let whole = names::simplified(&names::joined(&folder()?, path));
        if whole == script.path {
            Some(script.source.clone())
        } else {
            None
        }
    })
}

impl Entry {
    /// None unless it is a file.
    pub fn into_contents(self) -> Option<Vec<u8>> {
        match self {
            Self::Packed(library, file) => (library.unpack)(file.packed),
            Self::Plain(contents) => Some(contents),
            Self::Folder | Self::Missing => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    static SAMPLE: Library = Library {
        root: "/lib/tcl",
        files: &[
            PackedFile {
                name: "init.tcl",
                size: 4,
                packed: b"init",
            },
            PackedFile {
                name: "msgs/de.msg",
                size: 2,
                packed: b"de",
            },
            PackedFile {
                name: "msgs/fr.msg",
                size: 2,
                packed: b"fr",
            },
        ],
        unpack: |packed| Some(packed.to_ascii_uppercase()),
    };

    #[test]
    fn the_library_has_files_and_folders_and_answers_for_nothing_else() {
        let file = SAMPLE.find(b"/lib/tcl/msgs/de.msg").unwrap();
        assert_eq!(file.into_contents().unwrap(), b"DE");
        assert!(matches!(SAMPLE.find(b"/lib/tcl"), Some(Entry::Folder)));
        assert!(matches!(SAMPLE.find(b"/lib/tcl/msgs"), Some(Entry::Folder)));
        assert!(matches!(SAMPLE.find(b"/lib/tcl/msg"), Some(Entry::Missing)));
        assert!(SAMPLE.find(b"/lib/tcl8").is_none());
    }

    #[test]
    fn a_listing_has_each_name_once() {
        let names: Vec<_> = SAMPLE.names_in(b"/lib/tcl").unwrap().into_iter().collect();
        assert_eq!(names, [&b"init.tcl"[..], b"msgs"]);
    }

    #[test]
    fn the_script_is_found_by_any_path_to_it() {
        set_script(b"/work/below", b"../job.exp".into(), b"puts hi".into());
        assert_eq!(with_unloaded_script(b"../job.exp", <[u8]>::len), Some(7));
        mark_script_loaded();
        assert_eq!(with_unloaded_script(b"../job.exp", <[u8]>::len), None);

        let at = |path: &[u8]| script_at(path, || Some(b"/work".into()));
        assert_eq!(at(b"./job.exp").unwrap(), b"puts hi");
        assert_eq!(at(b"/work/job.exp").unwrap(), b"puts hi");
        assert_eq!(at(b"below/job.exp"), None);
        assert_eq!(at(b""), None);
    }
}
