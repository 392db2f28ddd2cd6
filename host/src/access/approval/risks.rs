//! Which of a plugin's needs give more than they seem to.

use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use toml::{Table, Value};

use crate::access::paths::without_links;
use crate::access::sending::SHELL_METACHARACTERS;
use crate::access::text_pattern::TextPattern;
use crate::access::used::shells;

/// A relative path is in the home folder.
const CREDENTIALS: [&str; 7] = [
    ".aws",
    ".gnupg",
    ".kube",
    ".netrc",
    ".ssh",
    "/etc/shadow",
    "/proc",
];
const DAEMONS: [&str; 2] = ["unix:/run/docker.sock", "unix:/var/run/docker.sock"];

pub(super) struct Risks {
    /// Where relative paths start. This and the other paths here are real.
    base: PathBuf,
    home: Option<PathBuf>,
    /// Where the plugin's author chooses what is there: its own folder, and all that it may write.
    authors_places: Vec<PathBuf>,
    modules: Vec<PathBuf>,
    has_send_rules: bool,
}

pub(super) fn real(path: &Path) -> PathBuf {
    let path = Path::new(".").join(path);
    without_links(&std::path::absolute(&path).unwrap_or(path))
}

fn shell(why: &str) -> String {
    format!("this amounts to a shell, as it {why}")
}

impl Risks {
    pub fn new(keys: &Table, base: &Path, plugin_folder: Option<&Path>) -> Self {
        let mut risks = Self {
            base: real(base),
            home: std::env::home_dir().as_deref().map(real),
            authors_places: Vec::new(),
            modules: Vec::new(),
            has_send_rules: keys.contains_key("send"),
        };
        risks.modules = risks.paths_in(keys, "modules");
        risks.authors_places = risks.paths_in(keys, "allow-write");
        risks
            .authors_places
            .extend(plugin_folder.map(Path::to_path_buf));
        risks
    }

    /// The warning for one entry of a key.
    pub fn of(&self, key: &str, entry: &Value) -> Option<String> {
        match key {
            "allow-all" => Some(shell("grants everything")),
            "allow-spawn" => self.of_program(entry),
            "allow-connect" => of_address(entry).map(shell),
            "allow-env" => shells::of_variable(entry.as_str()?).map(shell),
            "allow-write" => {
                let path = self.path(entry.as_str()?);
                let why = shells::of_write(&path, self.home.as_deref(), &self.modules);
                why.map(shell).or_else(|| self.of_reading(&path))
            }
            "allow-read" | "modules" => self.of_reading(&self.path(entry.as_str()?)),
            "secret-file" => self.of_reading(&self.path(entry.as_str()?.split_once('=')?.1)),
            "allow-device" => {
                let path = self.path(entry.as_str()?);
                let is_disk = path
                    .metadata()
                    .is_ok_and(|found| found.file_type().is_block_device());
                (is_disk || Path::new("/dev").starts_with(&path)).then(|| shell("covers a disk"))
            }
            _ => None,
        }
    }

    /// The warning for a line of a send rule.
    pub fn of_line(&self, line: &Value) -> Option<String> {
        let pattern = TextPattern::from_toml(line).ok()?;
        if pattern.can_match_of(SHELL_METACHARACTERS).is_empty() {
            return None;
        }
        Some("at a shell's prompt this amounts to a shell, as it can match `;` or the like".into())
    }

    fn of_program(&self, entry: &Value) -> Option<String> {
        let name = entry.get("program").unwrap_or(entry).as_str()?;
        let path = self.path(name);
        let is_authors = self
            .authors_places
            .iter()
            .any(|place| path.starts_with(place));
        if name.contains('/') && is_authors {
            return Some(shell("is a program that the plugin supplies"));
        }
        // A link may give a shell a harmless name.
        let why = shells::of_program(name).or_else(|| shells::of_program(path.to_str()?))?;
        if entry.get("args").is_some() && self.has_send_rules {
            return Some(format!(
                "the program {why}, so read its arguments and its lines with care"
            ));
        }
        Some(shell(why))
    }

    fn of_reading(&self, path: &Path) -> Option<String> {
        let home = self.home.as_deref().unwrap_or(Path::new("/"));
        let overlaps =
            |own: &&str| home.join(own).starts_with(path) || path.starts_with(home.join(own));
        let covered = CREDENTIALS.into_iter().find(overlaps)?;
        Some(format!(
            "this covers keys or passwords, such as those in {covered}"
        ))
    }

    fn paths_in(&self, keys: &Table, key: &str) -> Vec<PathBuf> {
        let entries = keys
            .get(key)
            .and_then(Value::as_array)
            .into_iter()
            .flatten();
        let texts = entries.filter_map(Value::as_str);
        texts.map(|text| self.path(text)).collect()
    }

    /// As a policy in `base` would have it.
    fn path(&self, text: &str) -> PathBuf {
        match (Path::new(text).strip_prefix("~"), &self.home) {
            (Ok(rest), Some(home)) => real(&home.join(rest)),
            _ => real(&self.base.join(text)),
        }
    }
}

fn of_address(entry: &Value) -> Option<&'static str> {
    if let Some(address) = entry.as_str() {
        return shells::of_address(address);
    }
    let pattern = TextPattern::from_toml(entry).ok()?;
    let mut matched = DAEMONS
        .into_iter()
        .filter(|daemon| pattern.matches(daemon.as_bytes()));
    matched.find_map(shells::of_address)
}
