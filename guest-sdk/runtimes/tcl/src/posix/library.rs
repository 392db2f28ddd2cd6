//! Files that are not on disk: Tcl's library, time zones, and the script itself. None needs a grant.

use std::cell::RefCell;
use std::collections::BTreeSet;

use crate::wit::system;

pub const ROOT: &str = "/usr/share/tcltk/tcl8.6";
const ZONES: &str = "/usr/share/zoneinfo";
/// `clock` reads it when `TZ` is not set. It is the zone that the script may know, or that was recorded.
const LOCAL_ZONE: &str = "/etc/localtime";
/// Each one's path below `ROOT`, its size, and its deflated contents.
static FILES: &[(&str, usize, &[u8])] = include!(concat!(env!("OUT_DIR"), "/library.rs"));

pub enum Entry {
    Folder,
    Packed(usize, &'static [u8]),
    Plain(Vec<u8>),
    Missing,
}

thread_local!(static SCRIPT: RefCell<Option<(String, Vec<u8>)>> = const { RefCell::new(None) });

pub fn set_script(path: String, source: Vec<u8>) {
    SCRIPT.set(Some((path, source)));
}

fn below<'a>(folder: &str, path: &'a str) -> Option<&'a str> {
    let rest = path.strip_prefix(folder)?;
    (rest.is_empty() || rest.starts_with('/') || folder.is_empty()).then(|| rest.trim_matches('/'))
}

/// None if this path is the disk's to answer for.
pub fn find(path: &str) -> Option<Entry> {
    if path == LOCAL_ZONE {
        let zone = Some(system::local_zone()).filter(|zone| !zone.is_empty());
        return Some(
            system::zone_file(zone.as_deref().unwrap_or("UTC"))
                .map_or(Entry::Missing, Entry::Plain),
        );
    }
    if let Some(name) = below(ZONES, path) {
        return if name.is_empty() {
            Some(Entry::Folder)
        } else {
            system::zone_file(name).map(Entry::Plain)
        };
    }
    let name = below(ROOT, path)?;
    Some(
        match FILES.iter().find(|(own, ..)| below(name, own).is_some()) {
            Some((own, size, packed)) if *own == name => Entry::Packed(*size, packed),
            Some(_) => Entry::Folder,
            None => Entry::Missing,
        },
    )
}

/// The host has read it, so it is there whatever the grants.
pub fn script_at(path: &str) -> Option<Vec<u8>> {
    SCRIPT.with_borrow(|script| {
        script
            .as_ref()
            .filter(|(own, _)| own == path)
            .map(|(_, source)| source.clone())
    })
}

pub fn names_in(path: &str) -> Option<BTreeSet<&'static str>> {
    let folder = below(ROOT, path)?;
    Some(
        FILES
            .iter()
            .filter_map(|(own, ..)| below(folder, own)?.split('/').next())
            .collect(),
    )
}

impl Entry {
    pub fn contents(self) -> Option<Vec<u8>> {
        match self {
            Self::Packed(_, packed) => miniz_oxide::inflate::decompress_to_vec(packed).ok(),
            Self::Plain(contents) => Some(contents),
            Self::Folder | Self::Missing => None,
        }
    }
}
