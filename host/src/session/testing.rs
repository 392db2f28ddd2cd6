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
        let mut testing = lock(&self.invocation.testing.0);
        let mut shown = self.transcript.masker.hide_on_screen(&text);
        // An earlier release stored a screen with its passwords, and that snapshot still matches.
        let with_passwords = self.secrets.masked_text(&text);
        if shown != with_passwords
            && let Ok(Some(stored)) = testing.stored(&name)
            && stored.trim_end() == with_passwords.trim_end()
        {
            shown = with_passwords;
        }
        let checked = testing.check(&name, shown);
        self.reply(checked)
    }
}
