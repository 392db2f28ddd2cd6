//! The least policy for a run, as the text of a file.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use toml::Value;

use super::paths::{Landmarks, PathGrants};
use super::record::Used;
use super::shells;
use crate::access::address::Address;
use crate::access::paths::without_links;
use crate::access::sending::Pinned;
use crate::base::units::show_size;
use crate::ending::limits::Limits;

/// A longer list gets a line for each entry.
const LONGEST_LINE: usize = 100;

pub(super) struct LeastPolicy<'a> {
    used: &'a Used,
    /// The folder that the policy is written in.
    base: PathBuf,
    landmarks: Landmarks,
    paths: PathGrants,
    variables: BTreeSet<String>,
    passed_variables: BTreeSet<String>,
}

impl<'a> LeastPolicy<'a> {
    pub fn new(used: &'a Used, path: &Path, script: &[u8]) -> Self {
        let landmarks = Landmarks {
            working: std::env::current_dir().ok(),
            home: std::env::home_dir().as_deref().map(real),
            temporary: real(&std::env::temp_dir()),
        };
        let mut kept = PathGrants::default();
        // What a confined program does is not seen.
        if used.grants.confine {
            let all_real = |paths: &[PathBuf]| paths.iter().map(|path| real(path)).collect();
            kept.read = all_real(&used.grants.readable);
            kept.write = all_real(&used.grants.writable);
            kept.devices = all_real(&used.grants.devices);
        }
        kept.look = used.programs_only_found();
        let variables = used.variables_to_allow(script);
        Self {
            used,
            base: real(&Path::new(".").join(path).with_file_name("")),
            paths: used.paths.least_grants(kept, &used.modules, &landmarks),
            landmarks,
            passed_variables: used.variables_to_pass(&variables),
            variables,
        }
    }

    pub fn text(&self) -> String {
        let used = self.used;
        let mut text = String::from("# What one run used. Read it before you rely on it.\n");
        if used.grants.all && !used.programs.is_empty() {
            text +=
                "# Its programs had every variable. Add to pass-env any other that they need.\n";
        }
        for warning in self.warnings() {
            text += &format!("# Warning: {}\n", warning.replace(char::is_control, " "));
        }
        if !used.programs.is_empty() {
            text += &quoted_list_line("allow-spawn", &self.spawn_entries());
        }
        for (key, entries) in self.lists() {
            if !entries.is_empty() {
                text += &self.list_line(key, entries);
            }
        }
        for (key, is_on) in self.switches() {
            if is_on {
                text += &format!("{key} = true\n");
            }
        }
        let usual = limit_lines(&Limits::default());
        for line in limit_lines(&used.limits) {
            if !usual.contains(&line) {
                text += &line;
            }
        }
        if let Some(pinned) = &used.pinned {
            text += &pinned.policy_text();
        }
        text
    }

    pub fn warnings(&self) -> Vec<String> {
        let used = self.used;
        let mut warnings = Vec::new();
        let mut warn = |key: &str, entry: &str, why: Option<&str>| {
            if let Some(why) = why {
                let entry = used.secrets.masked_text(entry);
                warnings.push(format!("{key} {entry:?} amounts to a shell, as it {why}"));
            }
        };
        for name in &used.programs {
            if self.pinned_arguments(name).is_empty() {
                warn("allow-spawn", &self.program(name), shells::of_program(name));
            }
        }
        for address in &used.addresses {
            warn("allow-connect", address, shells::of_address(address));
        }
        for path in &self.paths.write {
            let why = shells::of_write(path, self.landmarks.home.as_deref(), &used.modules);
            warn("allow-write", &self.shown(path), why);
        }
        if !used.programs.is_empty() {
            for name in &self.variables {
                warn("allow-env", name, shells::of_variable(name));
            }
        }
        if used.all {
            warnings.push("allow-all amounts to a shell, as it grants everything".into());
        }
        warnings
    }

    fn lists(&self) -> [(&'static str, Vec<String>); 11] {
        let used = self.used;
        let shown = |paths: &[PathBuf]| paths.iter().map(|path| self.shown(path)).collect();
        let mut secret_files = Vec::new();
        let mut secret_variables = used.secrets.names();
        for (name, path) in &used.secrets.files {
            secret_variables.retain(|own| own != name);
            secret_files.push(format!("{name}={}", self.shown(&real(path))));
        }
        [
            ("allow-connect", self.addresses()),
            ("modules", shown(&used.modules)),
            ("allow-look", shown(&self.paths.look)),
            ("allow-read", shown(&self.paths.read)),
            ("allow-write", shown(&self.paths.write)),
            ("allow-device", shown(&self.paths.devices)),
            ("allow-env", self.variables.iter().cloned().collect()),
            ("pass-env", self.passed_variables.iter().cloned().collect()),
            ("secret", secret_variables),
            ("secret-file", secret_files),
            (
                "redact",
                used.grants.redactions.regexes().map(String::from).collect(),
            ),
        ]
    }

    fn switches(&self) -> [(&'static str, bool); 6] {
        let used = self.used;
        [
            ("allow-all", used.all),
            ("allow-system", self.needs_system()),
            ("allow-interact", used.interact),
            ("allow-stdin", used.stdin && !used.interact),
            ("confine", used.grants.confine),
            (
                "keep-background",
                used.grants.keep_background || used.background,
            ),
        ]
    }

    /// Whether the script asked something that `allow-system` allows, and no other grant of this policy does.
    fn needs_system(&self) -> bool {
        let used = self.used;
        let PathGrants {
            look,
            read,
            write,
            devices,
        } = &self.paths;
        let has_path = [look, read, write, devices, &used.modules]
            .iter()
            .any(|paths| !paths.is_empty());
        let working = self.landmarks.working.as_deref();
        // Only an interpreter tells its own start from the script's use. Other guests all go into the working folder.
        let is_interpreted = used.read_variables.is_some();
        let has_seen_working =
            is_interpreted && working.is_some_and(|folder| used.paths.has_seen_above(folder));
        let needs_working_folder = (used.working_folder || has_seen_working) && !has_path;
        let needs_identity = used.identity && used.programs.is_empty();
        used.system || needs_working_folder || needs_identity
    }

    fn addresses(&self) -> Vec<String> {
        let used = self.used;
        let mut addresses = used.addresses.clone();
        if used.grants.confine {
            addresses.extend(used.grants.addresses.iter().cloned());
        }
        // A grant for any port of a host allows looking it up, and nothing listens on port 0.
        for host in &used.looked_up_hosts {
            let any_port = Address::Tcp(host.clone(), 0).to_string();
            let start = any_port.trim_end_matches('0');
            if !addresses.iter().any(|address| address.starts_with(start)) {
                addresses.insert(any_port);
            }
        }
        let movable = |address: String| match address.strip_prefix("unix:") {
            Some(path) => format!("unix:{}", self.shown(&real(Path::new(path)))),
            None => address,
        };
        addresses.into_iter().map(movable).collect()
    }

    fn program(&self, name: &str) -> String {
        if !name.contains('/') {
            return name.into();
        }
        // The last name stays, link or not, as some programs act on the name that they are started by.
        let path = Path::new(name);
        let folder = real(&Path::new(".").join(path).with_file_name(""));
        let in_real_folder = self.shown(&folder.join(path.file_name().unwrap_or_default()));
        if path.is_absolute() && in_real_folder.starts_with('/') {
            return name.into();
        }
        in_real_folder
    }

    /// A path as the policy writes it, so that it holds in another checkout and for another user.
    fn shown(&self, path: &Path) -> String {
        let Landmarks { working, home, .. } = &self.landmarks;
        let in_home = home.as_deref().and_then(|home| below(home, path));
        let in_base = below(&self.base, path);
        let shown = match (in_base, in_home) {
            (Some(from_base), Some(from_home)) if is_nearer(from_home, from_base) => {
                Path::new("~").join(from_home)
            }
            (Some(rest), _) => Path::new(".").join(rest),
            _ if let Some(relative) =
                working.as_deref().and_then(|own| self.through(own, path)) =>
            {
                relative
            }
            (None, Some(rest)) => Path::new("~").join(rest),
            (None, None) => path.into(),
        };
        shown.components().as_path().display().to_string()
    }

    /// The way from the policy's folder to `path`, if both are in the working folder.
    fn through(&self, working: &Path, path: &Path) -> Option<PathBuf> {
        let way_up: PathBuf = below(working, &self.base)?.iter().map(|_| "..").collect();
        Some(way_up.join(below(working, path)?))
    }

    fn list_line(&self, key: &str, entries: Vec<String>) -> String {
        let masked = entries
            .iter()
            .map(|entry| self.used.secrets.masked_text(entry));
        let quoted: Vec<String> = masked.map(|entry| Value::from(entry).to_string()).collect();
        quoted_list_line(key, &quoted)
    }

    fn pinned_arguments(&self, program: &str) -> Vec<&[String]> {
        let pinned = self.used.pinned.iter();
        pinned.flat_map(|own| own.arguments_of(program)).collect()
    }

    /// Send rules would mean little if a command could be given to `ssh` as an argument.
    fn spawn_entries(&self) -> Vec<String> {
        let masked = |text: &String| self.used.secrets.masked_text(text);
        let mut entries = Vec::new();
        for name in &self.used.programs {
            let program = masked(&self.program(name));
            let pinned = self.pinned_arguments(name);
            if pinned.is_empty() {
                entries.push(Value::from(program.as_str()).to_string());
            }
            for args in pinned {
                let args: Vec<String> = args.iter().map(masked).collect();
                entries.push(Pinned::spawn_entry(&program, &args));
            }
        }
        entries
    }
}

fn quoted_list_line(key: &str, quoted: &[String]) -> String {
    let line = format!("{key} = [{}]\n", quoted.join(", "));
    if line.len() <= LONGEST_LINE {
        return line;
    }
    format!("{key} = [\n  {},\n]\n", quoted.join(",\n  "))
}

fn real(path: &Path) -> PathBuf {
    without_links(&std::path::absolute(path).unwrap_or_else(|_| path.into()))
}

/// The rest of `path`, if it is in `folder`. The root holds everything, and so does not count.
fn below<'a>(folder: &Path, path: &'a Path) -> Option<&'a Path> {
    folder.parent()?;
    path.strip_prefix(folder).ok()
}

fn is_nearer(rest: &Path, other: &Path) -> bool {
    rest.components().count() < other.components().count()
}

fn limit_lines(limits: &Limits) -> [String; 5] {
    let never = || String::from("\"never\"");
    let seconds =
        |limit: Option<Duration>| limit.map_or_else(never, |limit| limit.as_secs_f64().to_string());
    let streams = match limits.streams {
        u32::MAX => never(),
        count => count.to_string(),
    };
    [
        format!("max-memory = \"{}\"\n", show_size(limits.memory)),
        format!("max-cpu = {}\n", seconds(limits.cpu)),
        format!("max-time = {}\n", seconds(limits.time)),
        format!("max-output = \"{}\"\n", show_size(limits.output)),
        format!("max-streams = {streams}\n"),
    ]
}
