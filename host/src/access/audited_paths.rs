//! How a decision about a path is put in the audit log.

use std::path::Path;

use super::audit::{Decision, Verdict};
use super::paths::{Access, PathUse};
use super::permissions::Permissions;
use crate::ending::refusal::Refusal;

impl Permissions {
    /// If this fails, the path must not be used.
    pub fn audit_allowed_path(&self, path: &Path, usage: PathUse) -> Result<(), Refusal> {
        if !self.audit.is_on() {
            return Ok(());
        }
        let mut rule = String::from("no grant is needed");
        if let Some(grant) = self.paths.iter().find(|own| own.allows(path, usage)) {
            let key = match grant.access {
                Access::Look => "allow-look",
                Access::Read if self.modules.contains(&grant.path) => "modules",
                Access::Read => "allow-read",
                Access::Write => "allow-write",
                Access::Device => "allow-device",
            };
            rule = format!("{key} {}", grant.path.display());
        }
        self.audit.record(&Decision {
            verdict: Verdict::Allowed,
            kind: "file",
            subject: &path.display(),
            usage: Some(name_of(usage)),
            to: None,
            rule: Some(&self.grant_name(&rule)),
            why: None,
        })
    }

    /// Gives back the denial, for the script.
    pub fn audit_denied_path(&self, path: &Path, usage: PathUse, denial: Refusal) -> Refusal {
        let recorded = self.audit.record(&Decision {
            verdict: Verdict::Denied,
            kind: "file",
            subject: &path.display(),
            usage: Some(name_of(usage)),
            to: None,
            rule: None,
            why: Some(&denial.message),
        });
        recorded.err().unwrap_or(denial)
    }
}

fn name_of(usage: PathUse) -> &'static str {
    match usage {
        PathUse::Look => "look",
        PathUse::Read => "read",
        PathUse::Write | PathUse::MakeFolder | PathUse::PlaceLink => "write",
        PathUse::Relink => "remove or rename",
        PathUse::Device => "device",
    }
}
