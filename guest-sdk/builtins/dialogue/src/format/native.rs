//! A vocabulary for tests and the fuzzer, which have no host.

use super::parse::Vocabulary;

/// The real engine. Signals and encodings are left to the end-to-end tests.
pub struct Native;

impl Vocabulary for Native {
    fn groups(&self, regex: &str) -> Result<Vec<Option<String>>, String> {
        let mut rules = parley_engine::Rules::new(Default::default());
        rules
            .add_regex(regex)
            .map(|()| rules.group_names(0))
            .map_err(|error| error.message)
    }

    fn check_style(&self, style: &str) -> Result<(), String> {
        parley_engine::Rules::new(Default::default())
            .add_styled("", style)
            .map_err(|error| error.message)
    }

    fn check_key(&self, name: &str) -> Result<(), String> {
        parley_engine::check_key(name).map_err(|error| error.message)
    }

    fn check_escape_key(&self, name: &str) -> Result<(), String> {
        parley_engine::key_byte(name)
            .map(drop)
            .map_err(|error| error.message)
    }

    fn check_signal(&self, _: &str) -> Result<(), String> {
        Ok(())
    }

    fn check_encoding(&self, _: &str) -> Result<(), String> {
        Ok(())
    }
}
