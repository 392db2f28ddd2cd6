//! Runs a script to its end.

use std::collections::BTreeMap;

use super::builder::{Mode, Run};
use crate::access::Grants;
use crate::access::secrets::Masker;
use crate::base::error::Error;
use crate::ending::outcome::Outcome;

impl Run {
    /// Validates a dialogue, or the syntax of Python, JavaScript or Tcl, and runs none of it. A valid
    /// script gives `Exited(0)`. A component was validated when it was loaded.
    pub fn check(self) -> Result<Outcome, Error> {
        if self.script.source.is_none() {
            return Ok(Outcome::Exited(0));
        }
        Self {
            check_only: true,
            sources: BTreeMap::new(),
            login: None,
            grants: Grants::default(),
            mode: Mode::Live,
            ..self
        }
        .execute()
    }

    /// Runs the script to its end.
    pub fn execute(self) -> Result<Outcome, Error> {
        self.execute_with_masker().0
    }

    /// Like [`execute`](Self::execute), and also gives what the run has learned must be masked. Use that on
    /// output that was captured, as a program may have printed a password before the script typed it.
    pub fn execute_with_masker(mut self) -> (Result<Outcome, Error>, Masker) {
        if let Err(error) = self.take_streams() {
            return (Err(error), self.masker);
        }
        let masker = self.masker.clone();
        (self.run_to_end(), masker)
    }

    /// The limits on time cover a login script and the main one together.
    fn run_to_end(self) -> Result<Outcome, Error> {
        let watch = self.watch()?;
        let mut running = match self.begin() {
            Ok(running) => running,
            Err(ending) => return ending,
        };
        let ending = running.run_script();
        running.end_under(watch, ending)
    }
}
