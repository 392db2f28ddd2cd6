//! Grants on files, folders and devices, and what each allows.

use std::path::{Component, Path, PathBuf};

use super::grants::Grants;
use crate::base::error::Error;
use crate::ending::refusal::Refusal;

/// These hold nothing and keep nothing, so they need no grant.
const HARMLESS_DEVICES: [&str; 3] = ["/dev/null", "/dev/zero", "/dev/full"];

/// What is to be done to a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PathUse {
    /// See whether it exists, and its attributes.
    Look,
    Read,
    /// Make a file, or change its contents or attributes.
    Write,
    MakeFolder,
    /// Remove or rename the entry itself, or give its file another name.
    Relink,
    /// Put a symbolic link there.
    PlaceLink,
    /// Open a device.
    Device,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Access {
    /// Looking at the path itself, and at nothing below it.
    Look,
    Read,
    Write,
    Device,
}

/// A grant on a file, or on a folder with all that is below it. Neither need exist.
pub(super) struct PathGrant {
    /// Absolute, and free of links as far as it existed when the run began.
    pub path: PathBuf,
    /// As the operator wrote it, made absolute.
    alias: PathBuf,
    pub access: Access,
}

impl PathGrant {
    /// Every grant on a path, with the modules' folders first and in order.
    pub(super) fn list(grants: &Grants) -> Result<Vec<Self>, Error> {
        let lists = [
            (&grants.modules, "--modules", Access::Read),
            (&grants.visible, "--allow-look", Access::Look),
            (&grants.readable, "--allow-read", Access::Read),
            (&grants.writable, "--allow-write", Access::Write),
            (&grants.devices, "--allow-device", Access::Device),
        ];
        for folder in &grants.modules {
            let failed = Error::file("grant --modules", folder);
            if !folder.metadata().map_err(&failed)?.is_dir() {
                return Err(failed(std::io::Error::other("it is not a folder")));
            }
        }
        let mut found = Vec::new();
        for (paths, flag, access) in lists {
            for path in paths {
                let action = format!("grant {flag}");
                let alias = std::path::absolute(path).map_err(Error::file(&action, path))?;
                found.push(Self::new(alias, access));
            }
        }
        if grants.all {
            found.push(Self::new("/".into(), Access::Write));
            found.push(Self::new("/".into(), Access::Device));
        }
        Ok(found)
    }

    fn new(alias: PathBuf, access: Access) -> Self {
        Self {
            path: without_links(&alias),
            alias,
            access,
        }
    }

    pub(super) fn allows(&self, path: &Path, usage: PathUse) -> bool {
        let covers = path.starts_with(&self.path);
        let leads_here = self.path.starts_with(path);
        let writes = self.access == Access::Write;
        match usage {
            PathUse::Look => {
                leads_here
                    || self.alias.starts_with(path)
                    || (covers && self.access != Access::Look)
            }
            PathUse::Read => covers && (writes || self.access == Access::Read),
            PathUse::Write | PathUse::Relink => covers && writes,
            PathUse::MakeFolder => (covers || leads_here) && writes,
            // A link in place of the grant's own path would move the grant in the next run.
            PathUse::PlaceLink => covers && writes && path != self.path,
            PathUse::Device => covers && self.access == Access::Device,
        }
    }
}

/// An absolute path with the links resolved in as much of it as exists.
pub(crate) fn without_links(path: &Path) -> PathBuf {
    for existing in path.ancestors() {
        if let Ok(real) = existing.canonicalize()
            && let Ok(rest) = path.strip_prefix(existing)
        {
            return join_by_name(real, rest);
        }
    }
    path.into()
}

/// Joins two paths without asking the system, so each `..` cancels the name before it.
pub(crate) fn join_by_name(mut start: PathBuf, rest: &Path) -> PathBuf {
    for component in rest.components() {
        match component {
            Component::ParentDir => _ = start.pop(),
            Component::CurDir => {}
            other => start.push(other),
        }
    }
    start
}

pub(crate) fn is_harmless_device(path: &Path) -> bool {
    HARMLESS_DEVICES.iter().any(|own| path == Path::new(own))
}

/// The denial of a use of the path that is `shown` in the message.
pub(crate) fn path_denial(shown: &Path, usage: PathUse) -> Refusal {
    let folder = match shown.parent() {
        Some(parent) if parent.as_os_str().is_empty() => Path::new("."),
        Some(parent) => parent,
        None => shown,
    };
    let (reason, verb, granted) = match usage {
        PathUse::Look | PathUse::Read => ("read", "reading", shown),
        PathUse::Write | PathUse::MakeFolder => ("write", "writing", shown),
        PathUse::Relink | PathUse::PlaceLink => ("write", "writing", folder),
        PathUse::Device => ("device", "opening the device", shown),
    };
    Refusal::denied(
        reason,
        format!("{verb} {}", shown.display()),
        format!("--allow-{reason} {}", granted.display()),
    )
}

#[cfg(test)]
mod tests {
    use super::PathUse::*;
    use super::*;

    fn allowed(access: Access, path: &str) -> Vec<PathUse> {
        let grant = PathGrant::new("/no/such/out".into(), access);
        [Look, Read, Write, MakeFolder, Relink, PlaceLink, Device]
            .into_iter()
            .filter(|usage| grant.allows(Path::new(path), *usage))
            .collect()
    }

    #[test]
    fn a_write_grant_covers_what_is_below_it() {
        assert_eq!(
            allowed(Access::Write, "/no/such/out/file"),
            [Look, Read, Write, MakeFolder, Relink, PlaceLink]
        );
        assert_eq!(allowed(Access::Write, "/no/such/out-too"), []);
    }

    #[test]
    fn a_granted_folder_can_be_made_but_not_turned_into_a_link() {
        assert_eq!(allowed(Access::Write, "/no/such"), [Look, MakeFolder]);
        assert!(!allowed(Access::Write, "/no/such/out").contains(&PlaceLink));
    }

    #[test]
    fn the_other_grants_change_nothing() {
        assert_eq!(allowed(Access::Read, "/no/such/out/file"), [Look, Read]);
        assert_eq!(allowed(Access::Read, "/no/such"), [Look]);
        assert_eq!(allowed(Access::Device, "/no/such/out"), [Look, Device]);
        assert_eq!(allowed(Access::Look, "/no/such/out"), [Look]);
        assert_eq!(allowed(Access::Look, "/no/such/out/file"), []);
    }

    #[test]
    fn a_grant_is_resolved_as_far_as_it_exists() {
        let folder = tempfile::tempdir().unwrap();
        let real = folder.path().canonicalize().unwrap();
        std::fs::create_dir(real.join("target")).unwrap();
        std::os::unix::fs::symlink("target", real.join("link")).unwrap();
        assert_eq!(
            without_links(&real.join("link/new/../newer")),
            real.join("target/newer")
        );
    }
}
