//! The secrets of a run, by name.

use std::ffi::OsStr;
use std::fmt;
use std::io::Read;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use crate::base::error::Error;

const MAX_LENGTH: usize = 64 << 10;

/// Named secrets. A variable that has a secret's name is kept from the script and from every child. A
/// variable that holds a secret's value is kept from the script, unless a grant names that variable.
#[derive(Clone, Default)]
pub struct Secrets {
    pub(super) values: Vec<(String, Vec<u8>)>,
    /// The secrets that came from files, by name.
    pub(crate) files: Vec<(String, PathBuf)>,
}

impl Secrets {
    /// Adds a secret, or replaces the one of that name.
    pub fn insert(&mut self, name: &str, value: impl Into<Vec<u8>>) -> Result<(), Error> {
        let value = value.into();
        if value.is_empty() || value.len() > MAX_LENGTH {
            let fault = if value.is_empty() {
                "empty"
            } else {
                "longer than 64 KiB"
            };
            return Err(Error::Invalid(format!("the secret {name} is {fault}")));
        }
        self.values.retain(|(other, _)| other != name);
        self.values.push((name.into(), value));
        Ok(())
    }

    /// Adds the value of the environment variable `name`.
    pub fn insert_from_env(&mut self, name: &str) -> Result<(), Error> {
        if let Some((name, _)) = name.split_once('=') {
            return Err(Error::Invalid(format!(
                "--secret takes a name alone: put the value in the variable {name}"
            )));
        }
        let unset = || Error::Invalid(format!("the secret {name} is not set in the environment"));
        self.insert(name, std::env::var_os(name).ok_or_else(unset)?.into_vec())
    }

    /// Adds a file's contents, less a byte-order mark and a final line ending. The script cannot
    /// open that file.
    pub fn insert_from_file(&mut self, name: &str, path: &Path) -> Result<(), Error> {
        let mut contents = Vec::new();
        let read = std::fs::File::open(path)
            .and_then(|file| file.take(2 * MAX_LENGTH as u64).read_to_end(&mut contents));
        read.map_err(Error::file("read the secret in", path))?;
        let contents =
            crate::base::text::decode_text(&contents).map_or(contents, String::into_bytes);
        let value = contents.strip_suffix(b"\n").map_or(&contents[..], |line| {
            line.strip_suffix(b"\r").unwrap_or(line)
        });
        self.files.push((name.into(), path.into()));
        self.insert(name, value)
    }

    /// Adds a value that is only to be masked.
    pub(super) fn add_unnamed(&mut self, value: &[u8]) {
        if !value.is_empty() && self.values.iter().all(|(_, known)| known != value) {
            self.values.push((String::new(), value.into()));
        }
    }

    /// Masks the values of these others too. They get no name, and so cannot be sent.
    pub(crate) fn mask_also(&mut self, others: &Self) {
        for (_, value) in &others.values {
            self.add_unnamed(value);
        }
    }

    pub(crate) fn names(&self) -> Vec<String> {
        let names = self.values.iter().map(|(name, _)| name.clone());
        names.filter(|name| !name.is_empty()).collect()
    }

    pub(crate) fn get(&self, name: &str) -> Option<&[u8]> {
        self.values
            .iter()
            .find(|(known, _)| known == name && !name.is_empty())
            .map(|(_, value)| &value[..])
    }

    pub(crate) fn has_name(&self, name: &OsStr) -> bool {
        self.values
            .iter()
            .any(|(secret, _)| name == OsStr::new(secret))
    }

    pub(crate) fn has_value(&self, value: &OsStr) -> bool {
        self.values.iter().any(|(_, held)| value.as_bytes() == held)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    pub(crate) fn name_of_one_in(&self, bytes: &[u8]) -> Option<&str> {
        self.values
            .iter()
            .find(|(_, value)| memchr::memmem::find(bytes, value).is_some())
            .map(|(name, _)| name.as_str())
    }

    pub(crate) fn has_one_starting(&self, bytes: &[u8]) -> bool {
        self.values
            .iter()
            .any(|(_, value)| value.starts_with(bytes))
    }

    /// Where the first secret is in some text.
    pub(crate) fn find(&self, bytes: &[u8]) -> Option<std::ops::Range<usize>> {
        let spans = self.values.iter().filter_map(|(_, value)| {
            memchr::memmem::find(bytes, value).map(|at| at..at + value.len())
        });
        spans.min_by_key(|span| (span.start, usize::MAX - span.end))
    }
}

impl fmt::Debug for Secrets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Secrets").field(&self.names()).finish()
    }
}
