//! What a plugin asks for, and the policy that grants it. Asking grants nothing.
//!
//! ```
//! # let folder = tempfile::tempdir().unwrap();
//! # let plugin = folder.path().join("greeter");
//! # std::fs::create_dir(&plugin).unwrap();
//! # std::fs::write(plugin.join("plugin.policy"), "allow-spawn = ['echo']").unwrap();
//! # let file = folder.path().join("greeter.policy");
//! use parley_host::approval::Request;
//!
//! let review = Request::read(&plugin)?.review(&file)?;
//! for need in &review.added {
//!     println!("It asks to {}.", need.text);
//! }
//! if review.added.iter().all(|need| need.warning.is_none()) {
//!     std::fs::write(&file, &review.policy).unwrap();
//! }
//! # Ok::<(), parley_host::Error>(())
//! ```

mod needs;
mod risks;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use toml::Table;

use super::folder_hash;
use super::policy::Policy;
use crate::base::digest::{Hash256, hex, sha256};
use crate::base::error::Error;
use crate::base::files::{read_bounded, text_of};
use crate::base::sections::Sections;
pub use needs::Need;
use risks::{Risks, real};

const FILE_NAME: &str = "plugin.policy";

/// What one version of a plugin asks for.
#[derive(Clone, Debug)]
pub struct Request {
    /// The keys of a valid policy, without `sha256`. None if the plugin has no `plugin.policy`.
    keys: Option<Table>,
    /// What an approval pins.
    sha256: Hash256,
    /// The real path of a plugin that is a folder.
    folder: Option<PathBuf>,
}

/// A request, set beside what was approved before.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Review {
    /// Whether there was a policy before.
    pub is_update: bool,
    /// Whether that policy pins this very version.
    pub is_same_version: bool,
    /// What the plugin asks for that was not approved before. The first time, that is everything.
    pub added: Vec<Need>,
    /// What was approved before, and is no longer asked for.
    pub removed: Vec<Need>,
    /// The text of the policy that grants the request to this version alone.
    pub policy: String,
}

impl Request {
    /// Reads a plugin's folder, or a component that was built from one. Any other script asks for nothing.
    pub fn read(plugin: &Path) -> Result<Self, Error> {
        if !plugin.is_dir() {
            return Self::of_file(&plugin.display().to_string(), &read_bounded(plugin)?);
        }
        let text = text_in(plugin)?;
        let keys = text.map(|text| asked_keys(&plugin.join(FILE_NAME), &text));
        Ok(Self {
            keys: keys.transpose()?,
            sha256: folder_hash::hash(plugin)?,
            folder: Some(real(plugin)),
        })
    }

    /// The same for a file that is in memory. `name` is for messages.
    pub fn of_file(name: &str, contents: &[u8]) -> Result<Self, Error> {
        let place = PathBuf::from(format!("{name}'s {FILE_NAME}"));
        let text = Sections::of(contents).policy;
        Ok(Self {
            keys: text.map(|text| asked_keys(&place, text)).transpose()?,
            sha256: sha256(contents),
            folder: None,
        })
    }

    /// Whether the plugin has a `plugin.policy` at all.
    pub fn is_stated(&self) -> bool {
        self.keys.is_some()
    }

    /// All that it asks for. Its relative paths will start from `base`, the approved policy's folder.
    pub fn needs(&self, base: &Path) -> Vec<Need> {
        self.needs_in(&self.keys.clone().unwrap_or_default(), base)
    }

    /// Prepares an approval that is to be kept at `path`. If a policy is there already, this compares
    /// the two. It writes nothing.
    pub fn review(&self, path: &Path) -> Result<Review, Error> {
        if let Some(folder) = &self.folder
            && real(path).starts_with(folder)
        {
            return Err(Error::Invalid(format!(
                "{} is inside the plugin, whose hash it would change; keep it elsewhere",
                path.display()
            )));
        }
        let base = path.parent().unwrap_or(path);
        let mut review = Review {
            is_update: path
                .metadata()
                .is_ok_and(|found| found.is_file() && found.len() > 0),
            is_same_version: false,
            added: self.needs(base),
            removed: Vec::new(),
            policy: self.policy_text(),
        };
        if review.is_update {
            let text = text_of(&path.display().to_string(), &read_bounded(path)?)?;
            let (earlier, mut keys) = parse(path, &text).map_err(|error| {
                Error::Invalid(format!(
                    "{} is no policy, so it is left alone: {error}",
                    path.display()
                ))
            })?;
            keys.remove("sha256");
            let approved = self.needs_in(&keys, base);
            review.is_same_version = earlier.sha256 == Some(self.sha256);
            review.removed = approved.clone();
            let is_asked = |old: &Need| review.added.iter().any(|new| new.text == old.text);
            review.removed.retain(|old| !is_asked(old));
            // A need whose warning is new counts as new.
            review.added.retain(|new| !approved.contains(new));
        }
        Ok(review)
    }

    fn needs_in(&self, keys: &Table, base: &Path) -> Vec<Need> {
        needs::of(keys, &Risks::new(keys, base, self.folder.as_deref()))
    }

    /// It is written afresh from the keys, so it holds nothing that `needs` did not show.
    fn policy_text(&self) -> String {
        format!(
            "# Approved for the one version of the plugin that has this hash.\nsha256 = \"{}\"\n{}",
            hex(&self.sha256),
            self.keys.clone().unwrap_or_default()
        )
    }
}

/// The text of a project's `plugin.policy`, once it has been found valid.
pub(crate) fn text_in(folder: &Path) -> Result<Option<String>, Error> {
    let path = folder.join(FILE_NAME);
    let Ok(found) = path.symlink_metadata() else {
        return Ok(None);
    };
    let name = path.display().to_string();
    if !found.is_file() {
        return Err(Error::Invalid(format!("{name} is not an ordinary file")));
    }
    let text = text_of(&name, &read_bounded(&path)?)?;
    asked_keys(&path, &text)?;
    Ok(Some(text))
}

fn asked_keys(path: &Path, text: &str) -> Result<Table, Error> {
    let (policy, keys) = parse(path, text)?;
    if policy.sha256.is_some() {
        return Err(Error::Invalid(format!(
            "{} has a sha256, but only an approval pins a plugin",
            path.display()
        )));
    }
    Ok(keys)
}

fn parse(path: &Path, text: &str) -> Result<(Policy, Table), Error> {
    let policy = Policy::parse(path, text.as_bytes())?;
    let invalid = |error| Error::Invalid(format!("{}: {error}", path.display()));
    Ok((policy, toml::from_str(text).map_err(invalid)?))
}
