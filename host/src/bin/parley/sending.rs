//! The flags that go with send rules: `--login`, `--audit` and `--pin-sends`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, ValueHint};
use parley_host::{Host, Policy, Run, Script};

use crate::report;

#[derive(Args)]
pub struct SendingArgs {
    /// Run this trusted script on the stream first; only it gets the secrets
    #[arg(long, value_name = "SCRIPT", help_heading = "Stream", value_hint = ValueHint::FilePath)]
    pub login: Option<PathBuf>,
    /// With --write-policy: also write send rules for what was typed at each prompt
    #[arg(long, help_heading = "Watching", requires = "write_policy")]
    pub pin_sends: bool,
    /// Append a JSON line for each thing that is allowed or denied
    #[arg(long, value_name = "FILE", help_heading = "Watching")]
    pub audit: Option<PathBuf>,
}

impl SendingArgs {
    /// The policy's hash is the main script's, so it is not checked here.
    pub fn load_login(&self, host: &Host, policy: &mut Policy) -> Result<Option<Script>> {
        let Some(path) = &self.login else {
            return Ok(None);
        };
        let contents = Host::read(path).context("--login")?;
        let name = path.display().to_string();
        let script = host.load_bytes(&name, contents, &policy.limits)?;
        policy.grants = std::mem::take(&mut policy.grants).protect(path);
        Ok(Some(script))
    }

    pub fn apply(&self, mut run: Run, login: Option<&Script>) -> Run {
        if let Some(script) = login {
            run = run.login(script);
        }
        if let Some(path) = &self.audit {
            run = run.audit(path);
        }
        run.pin_sends(self.pin_sends)
    }
}

pub fn warn_of_wide_rules(policy: &Policy) {
    for warning in policy.grants.warnings() {
        report::note(&format!("warning: {warning}"));
    }
}
