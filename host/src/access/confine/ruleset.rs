//! The Landlock rules for one confined program.

use std::io;
use std::net::SocketAddr;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;
use std::sync::Arc;

use landlock::{
    ABI, Access, AccessFs, AccessNet, BitFlags, CompatLevel, Compatible, PathBeneath, PathFd,
    Ruleset, RulesetAttr, RulesetCreated, RulesetCreatedAttr, RulesetError, Scope,
};

use crate::access::paths::Access as Granted;
use crate::access::permissions::Permissions;
use crate::base::error::Error;
use crate::os::sys::{Restrictions, paths};

/// The first with scopes, which keep a program from signalling outside its own descendants.
const NEEDED: ABI = ABI::V6;
const SYSTEM: [&str; 11] = [
    "/bin",
    "/sbin",
    "/lib",
    "/lib32",
    "/lib64",
    "/usr",
    "/etc",
    "/opt",
    "/nix/store",
    "/proc",
    "/sys/devices/system/cpu",
];
const DEVICES: [&str; 6] = [
    "/dev/null",
    "/dev/zero",
    "/dev/full",
    "/dev/random",
    "/dev/urandom",
    "/dev/tty",
];

/// What every confined program of one run is held to.
#[derive(Clone)]
pub(crate) struct Confinement {
    pub(super) permissions: Arc<Permissions>,
    /// The granted TCP addresses, once they have been looked up.
    pub endpoints: Option<Vec<SocketAddr>>,
}

impl Confinement {
    pub fn new(permissions: Arc<Permissions>) -> Result<Self, Error> {
        if super::filter::ARCHITECTURE.is_none()
            || !crate::os::sys::linux::has_seccomp_notifications()
            || nothing_allowed().is_err()
        {
            let needs = "--confine cannot be enforced here: it needs Linux 6.12 or later on x86-64 or AArch64, with Landlock and seccomp enabled";
            return Err(Error::Invalid(needs.into()));
        }
        if permissions.all {
            return Err(Error::Invalid(
                "--confine has nothing to hold programs to under -A: name the grants".into(),
            ));
        }
        // Landlock cannot make an exception inside a folder.
        for folder in writable_paths(&permissions) {
            if let Some((what, path)) = permissions.protected.covered_by(folder) {
                return Err(Error::Invalid(format!(
                    "--confine cannot protect {what} {}, as programs may write in {}: narrow --allow-write",
                    path.display(),
                    folder.display()
                )));
            }
        }
        Ok(Self {
            endpoints: None,
            permissions,
        })
    }

    pub fn restrictions(
        &self,
        program: &Path,
        terminal: Option<BorrowedFd<'_>>,
    ) -> io::Result<Restrictions> {
        let ruleset: Option<OwnedFd> = self
            .ruleset(program, terminal)
            .map_err(io::Error::other)?
            .into();
        let is_supervised = !self.permissions.addresses.is_empty()
            || !self.permissions.address_patterns.is_empty()
            || writable_paths(&self.permissions).next().is_some();
        Ok(Restrictions {
            ruleset: ruleset.ok_or(io::ErrorKind::Unsupported)?,
            filter: super::filter::program(is_supervised),
            is_supervised,
        })
    }

    fn ruleset(
        &self,
        program: &Path,
        terminal: Option<BorrowedFd<'_>>,
    ) -> Result<RulesetCreated, RulesetError> {
        let read = AccessFs::from_read(NEEDED);
        let write = AccessFs::from_all(NEEDED)
            & !(AccessFs::MakeChar | AccessFs::MakeBlock | AccessFs::IoctlDev);
        let device =
            AccessFs::ReadFile | AccessFs::WriteFile | AccessFs::Truncate | AccessFs::IoctlDev;
        let programs = self
            .permissions
            .program_paths()
            .chain([program])
            .filter(|path| path.is_file());

        let mut always: Vec<(&Path, BitFlags<AccessFs>)> = Vec::new();
        always.extend(SYSTEM.map(|path| (Path::new(path), read)));
        always.extend(DEVICES.map(|path| (Path::new(path), device)));
        always.extend(programs.map(|path| (path, AccessFs::ReadFile | AccessFs::Execute)));
        let mut ruleset = nothing_allowed()?;
        for (path, access) in always {
            if let Ok(opened) = PathFd::new(path) {
                ruleset = ruleset.add_rule(PathBeneath::new(opened, access))?;
            }
        }
        for (path, granted) in self.permissions.granted_paths() {
            let Some(held) = hold_in_place(path) else {
                continue;
            };
            let mut access = match granted {
                Granted::Read => read,
                Granted::Write => write,
                // On a folder, these rights would open its ordinary files too.
                Granted::Device if !path.is_dir() => device,
                Granted::Device | Granted::Look => continue,
            };
            if !path.is_dir() {
                access &= AccessFs::from_file(NEEDED);
            }
            ruleset = ruleset.add_rule(PathBeneath::new(held, access))?;
        }
        if let Some(terminal) = terminal {
            ruleset = ruleset.add_rule(PathBeneath::new(terminal, device))?;
        }
        Ok(ruleset)
    }
}

fn writable_paths(permissions: &Permissions) -> impl Iterator<Item = &Path> {
    let grants = permissions.granted_paths();
    grants
        .filter(|(_, granted)| *granted == Granted::Write)
        .map(|(path, _)| path)
}

/// What is at a granted path now. None if nothing is, or if a link on the way leads elsewhere.
fn hold_in_place(path: &Path) -> Option<OwnedFd> {
    let held = paths::hold(rustix::fs::CWD, path).ok()?;
    let is_in_place = paths::path_of(held.as_fd())? == path && !path.is_symlink();
    is_in_place.then_some(held)
}

fn nothing_allowed() -> Result<RulesetCreated, RulesetError> {
    let strict = Ruleset::default().set_compatibility(CompatLevel::HardRequirement);
    strict
        .handle_access(AccessFs::from_all(NEEDED))?
        .handle_access(AccessNet::from_all(NEEDED))?
        .scope(Scope::from_all(NEEDED))?
        .create()
}
