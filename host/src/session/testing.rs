//! `wit/testing.wit`.

use wasmtime::Result;

use super::bindings::wit::testing;
use super::state::{GuestResult, Session};
use crate::base::sync::lock;
use crate::base::text::shorten;
use crate::output::snapshots::Selection;

impl testing::Host for Session {
    fn selected(&mut self) -> Result<testing::Selection> {
        Ok(match lock(&self.invocation.testing.0).selection.clone() {
            Selection::Whole => testing::Selection::Whole,
            Selection::Listing => testing::Selection::Listing,
            Selection::One(name) => testing::Selection::One(name),
        })
    }

    fn is_test(&mut self) -> Result<bool> {
        Ok(lock(&self.invocation.testing.0).is_test)
    }

    fn note_skipped(&mut self, reason: String) -> Result<()> {
        lock(&self.invocation.testing.0).skipped =
            Some(shorten(self.transcript.masker.hide_text(&reason), 200));
        Ok(())
    }

    fn declare(&mut self, name: String, is_live: bool) -> Result<()> {
        lock(&self.invocation.testing.0).declare(name, is_live);
        Ok(())
    }

    fn stored_snapshot(&mut self, name: String) -> GuestResult<Option<String>> {
        let stored = lock(&self.invocation.testing.0).stored(&name);
        self.reply(stored)
    }

    fn check_snapshot(&mut self, name: String, text: String) -> GuestResult<()> {
        let checked =
            lock(&self.invocation.testing.0).check(&name, self.secrets.masked_text(&text));
        self.reply(checked)
    }
}
