//! Which variables the script can read, and which its programs get.

use std::ffi::{OsStr, OsString};

use super::grants::{PASSED_ON, is_variable_name};
use super::permissions::Permissions;
use super::programs::DEFAULT_PATH;
use crate::ending::refusal::Refusal;

/// These say who the user is and where, so a replay by another user needs them.
const IDENTIFYING: [&str; 4] = ["HOME", "USER", "LOGNAME", "PWD"];

impl Permissions {
    pub fn allows_variable(&self, name: &str) -> bool {
        self.all || self.variables.iter().any(|granted| granted == name)
    }

    /// Whether the script's programs inherit a variable.
    pub(super) fn passes_variable(&self, name: &str) -> bool {
        PASSED_ON.contains(&name)
            || self.allows_variable(name)
            || self.passed_variables.iter().any(|passed| passed == name)
    }

    /// Whether a recording holds a variable. Under `-A` that must not be all of them, tokens included.
    pub fn records_variable(&self, name: &str) -> bool {
        self.variables.iter().any(|granted| granted == name)
            || (self.all && IDENTIFYING.contains(&name))
    }

    fn value_of(&self, name: &str) -> Option<&OsStr> {
        let (_, value) = self.environment.iter().find(|(own, _)| own == name)?;
        Some(value)
    }

    /// The script has asked for a variable by name. Fails if it was told that one is unset which is set.
    pub fn check_variable(&self, name: &str) -> Result<(), Refusal> {
        if (self.allows_variable(name) && !self.hides_from_script(name.as_ref())) || name.is_empty()
        {
            self.note(|used| used.add_read_variable(name));
        } else if self.value_of(name).is_some() {
            let action = format!("reading the variable {name}");
            return Err(Refusal::denied(
                "env",
                action,
                format!("--allow-env {name}"),
            ));
        }
        Ok(())
    }

    /// Whether even `-A` does not let the script read this variable.
    pub fn hides_from_script(&self, name: &OsStr) -> bool {
        self.copies_of_secrets.iter().any(|copy| copy == name)
    }

    /// The variables that the script itself can read.
    pub fn script_environment(&self) -> Vec<(String, String)> {
        let mut readable = Vec::new();
        for (name, value) in &self.environment {
            if !self.hides_from_script(name)
                && let Some(name) = name.to_str()
                && self.allows_variable(name)
            {
                readable.push((name.into(), value.to_string_lossy().into()));
            }
        }
        readable
    }

    /// The character set that the locale's variables name, if the script may know it and it is not UTF-8.
    pub fn character_set(&self) -> Option<String> {
        let mut names = vec!["LC_ALL", "LC_CTYPE", "LANG"];
        names.retain(|name| self.allows_variable(name));
        if names.is_empty() {
            return None;
        }
        let mut values = names.into_iter().filter_map(|name| self.value_of(name));
        let locale = values.find(|value| !value.is_empty());
        let named = locale
            .and_then(character_set_of)
            .unwrap_or("ANSI_X3.4-1968");
        let is_utf8 = named.to_lowercase().replace('-', "") == "utf8";
        if is_utf8 { None } else { Some(named.into()) }
    }

    /// What a program gets, after the script has set some variables and, with `None`, unset some.
    pub(super) fn program_environment(
        &self,
        changes: &[(String, Option<String>)],
    ) -> Result<Vec<(OsString, OsString)>, Refusal> {
        let mut environment = self.inherited_environment();
        for (name, value) in changes {
            self.check_change(name, value.as_deref())?;
            environment.retain(|(other, _)| other != name.as_str());
            if let Some(value) = value {
                environment.push((name.into(), value.into()));
            }
        }
        Ok(environment)
    }

    fn inherited_environment(&self) -> Vec<(OsString, OsString)> {
        let mut environment = self.environment.clone();
        if !self.all {
            environment
                .retain(|(name, _)| name.to_str().is_some_and(|name| self.passes_variable(name)));
        }
        if let Some((_, path)) = environment.iter_mut().find(|(name, _)| name == "PATH") {
            *path = without_relative_folders(path);
        }
        environment
    }

    fn check_change(&self, name: &str, value: Option<&str>) -> Result<(), Refusal> {
        if !is_variable_name(name) {
            let message = format!("{name:?} is not a variable's name");
            return Err(Refusal::invalid("bad-variable", message));
        }
        // Without a grant the program would not have had that variable, so no policy needs to name it.
        let is_needless = value.is_none() && !PASSED_ON.contains(&name);
        if is_needless && !self.passes_variable(name) {
            return Ok(());
        }
        if !self.allows_variable(name) {
            let flag = format!("--allow-env {name}");
            return Err(Refusal::denied("env", format!("setting {name}"), flag));
        }
        if !is_needless {
            self.note(|used| used.set_variables.insert(name.into()));
        }
        Ok(())
    }
}

/// `ISO-8859-15` for `de_DE.ISO-8859-15@euro`.
fn character_set_of(locale: &OsStr) -> Option<&str> {
    let (_, rest) = locale.to_str()?.split_once('.')?;
    rest.split('@').next()
}

/// A relative entry would let the working folder choose what a program runs.
fn without_relative_folders(path: &OsStr) -> OsString {
    let absolute = std::env::split_paths(path).filter(|folder| folder.is_absolute());
    match std::env::join_paths(absolute) {
        Ok(path) if !path.is_empty() => path,
        _ => DEFAULT_PATH.into(),
    }
}

#[cfg(test)]
mod tests {
    use crate::access::secrets::Secrets;
    use crate::access::{Grants, Permissions};

    fn permissions(grants: Grants) -> Permissions {
        let grants = grants
            .override_variable("TOKEN", Some("plum"))
            .override_variable("PATH", Some(".:/bin"));
        Permissions::resolve(&grants, &Secrets::default(), &[], &[]).unwrap()
    }

    fn programs_value(permissions: &Permissions, name: &str) -> Option<String> {
        let environment = permissions.program_environment(&[]).unwrap();
        let (_, value) = environment.into_iter().find(|(own, _)| own == name)?;
        value.into_string().ok()
    }

    #[test]
    fn a_passed_variable_reaches_programs_and_nothing_else() {
        let permissions = permissions(Grants::default().pass_env("TOKEN"));
        assert_eq!(programs_value(&permissions, "TOKEN").unwrap(), "plum");
        assert_eq!(permissions.script_environment(), []);
        assert!(!permissions.records_variable("TOKEN"));
        for value in [Some("other".to_owned()), None] {
            let refusal = permissions
                .program_environment(&[("TOKEN".into(), value)])
                .unwrap_err();
            assert!(refusal.message.ends_with("--allow-env TOKEN"));
        }
    }

    #[test]
    fn only_a_variable_that_is_set_counts_as_withheld() {
        let permissions = permissions(Grants::default());
        assert!(permissions.check_variable("NEVER_SET_ANYWHERE").is_ok());
        let refusal = permissions.check_variable("TOKEN").unwrap_err();
        assert!(refusal.message.ends_with("--allow-env TOKEN"));
        assert_eq!(programs_value(&permissions, "TOKEN"), None);
        assert!(
            permissions
                .program_environment(&[("TOKEN".into(), None)])
                .is_ok()
        );
    }

    #[test]
    fn a_programs_path_has_no_relative_folder() {
        let permissions = permissions(Grants::default().allow_all());
        assert_eq!(programs_value(&permissions, "PATH").unwrap(), "/bin");
        assert!(!permissions.records_variable("TOKEN"));
    }

    #[test]
    fn the_character_set_needs_a_grant() {
        let latin = || Grants::default().override_variable("LANG", Some("de_DE.ISO-8859-15@euro"));
        assert_eq!(permissions(latin()).character_set(), None);
        let granted = permissions(latin().allow_env("LANG"));
        assert_eq!(granted.character_set().unwrap(), "ISO-8859-15");
    }
}
