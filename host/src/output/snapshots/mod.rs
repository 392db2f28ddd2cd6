//! What a run has to do with `parley test`: which test it is, and its snapshots.

mod file;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::base::error::Error;
use crate::base::sync::lock;
use crate::base::text::shorten;
use crate::ending::outcome::FailureKind;
use crate::ending::refusal::Refusal;
use file::{Snapshot, Terminal, folder_of};

const LONGEST_NAME: usize = 100;
/// For a run's tests, and for all the bytes of its new snapshots.
const MOST_TESTS: usize = 10_000;
const MOST_BYTES: usize = 16 << 20;
/// Each file takes a block, however short it is.
const BLOCK: usize = 4096;
const LONGEST_DIFF: usize = 6000;

/// One run's part in a test. Give it to [`Run::testing`](crate::Run::testing), and ask it afterwards.
#[derive(Clone, Default)]
pub struct Testing(pub(crate) Arc<Mutex<State>>);

/// Which of a file's tests to run.
#[derive(Clone, Default)]
#[non_exhaustive]
pub enum Selection {
    /// The file, as a script.
    #[default]
    Whole,
    /// None. The interpreter declares them.
    Listing,
    /// The one with this name.
    One(String),
}

/// A snapshot that was not as stored.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Mismatch {
    pub name: String,
    pub expected: Option<String>,
    pub actual: String,
}

#[derive(Default)]
pub(crate) struct State {
    pub selection: Selection,
    pub is_test: bool,
    pub skipped: Option<String>,
    /// A snapshot's file is this, a dot, its name, and `.snap`.
    stem: Option<PathBuf>,
    is_updating: bool,
    /// Each test's name, and whether it is always live.
    declared: Vec<(String, bool)>,
    /// The new snapshots, by file. Empty unless `is_updating`.
    taken: BTreeMap<PathBuf, Snapshot>,
    /// The terminal that the stored snapshots call for. None leaves the environment as it is.
    terminal: Option<Terminal>,
    /// The last snapshot that failed, and the terminal that its file names.
    mismatch: Option<(Mismatch, Option<Terminal>)>,
    pub first_unreplayed_line: Option<u64>,
}

impl Testing {
    /// The snapshots are `STEM.NAME.snap`. With `is_updating` they are taken anew.
    pub fn new(selection: Selection, stem: &Path, is_updating: bool) -> Self {
        let mut state = State {
            selection,
            is_test: true,
            stem: Some(stem.into()),
            is_updating,
            ..State::default()
        };
        if !is_updating {
            state.terminal = Terminal::usual_for(stem);
        }
        Self(Arc::new(Mutex::new(state)))
    }

    /// For a script that is run by itself: it can read its snapshots, and its test functions are not called.
    pub fn snapshots_only(stem: &Path) -> Self {
        let testing = Self::new(Selection::Whole, stem, false);
        lock(&testing.0).is_test = false;
        testing
    }

    /// The variables that name the terminal which the snapshots were taken on. None unsets one. The run
    /// has these in place of Parley's own.
    pub fn terminal_variables(&self) -> Vec<(&'static str, Option<String>)> {
        match lock(&self.0).terminal.clone() {
            Some(Terminal { term, colorterm }) => {
                vec![("TERM", Some(term)), ("COLORTERM", colorterm)]
            }
            None => Vec::new(),
        }
    }

    /// The tests of one file may have been updated on different terminals, and only a run shows which
    /// snapshots are whose. If one that failed was taken on another terminal, this is for a run on that.
    pub fn on_terminal_of_mismatch(&self) -> Option<Self> {
        let state = lock(&self.0);
        let (mismatch, terminal) = state.mismatch.as_ref()?;
        if state.is_updating || mismatch.expected.is_none() || *terminal == state.terminal {
            return None;
        }
        let again = Self::new(state.selection.clone(), state.stem.as_ref()?, false);
        lock(&again.0).terminal = terminal.clone();
        Some(again)
    }

    /// Why the test says that it was skipped.
    pub fn skipped(&self) -> Option<String> {
        lock(&self.0).skipped.clone()
    }

    /// The text of each snapshot that was taken anew, by file.
    pub fn new_snapshots(&self) -> BTreeMap<PathBuf, String> {
        let state = lock(&self.0);
        let taken = state.taken.iter();
        taken
            .map(|(path, snapshot)| (path.clone(), snapshot.to_string()))
            .collect()
    }

    /// Each test's name, and whether it is always live.
    pub fn declared(&self) -> Vec<(String, bool)> {
        lock(&self.0).declared.clone()
    }

    /// The last snapshot that failed.
    pub fn mismatch(&self) -> Option<Mismatch> {
        let (mismatch, _) = lock(&self.0).mismatch.clone()?;
        Some(mismatch)
    }

    /// The first line of its recording that a replay did not get to.
    pub fn first_unreplayed_line(&self) -> Option<u64> {
        lock(&self.0).first_unreplayed_line
    }

    /// Writes those that were taken anew. Each replaces what is there, and follows no link.
    pub fn write_snapshots(&self) -> Result<(), Error> {
        for (path, text) in self.new_snapshots() {
            replace(&path, &text).map_err(Error::file("write", &path))?;
        }
        Ok(())
    }
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    let mut draft = tempfile::Builder::new()
        .permissions(PermissionsExt::from_mode(0o666))
        .tempfile_in(folder_of(path))?;
    draft.write_all(text.as_bytes())?;
    draft.persist(path)?;
    Ok(())
}

impl State {
    pub fn declare(&mut self, name: String, is_live: bool) {
        if self.declared.len() < MOST_TESTS {
            self.declared.push((shorten(name, 1000), is_live));
        }
    }

    fn file_for(&self, name: &str) -> Result<PathBuf, Refusal> {
        let is_allowed = |c: char| c.is_alphanumeric() || "-_ ".contains(c);
        if !(1..=LONGEST_NAME).contains(&name.len()) || !name.chars().all(is_allowed) {
            let message = format!(
                "a snapshot's name is up to {LONGEST_NAME} letters, digits, `-`, `_` and spaces"
            );
            return Err(Refusal::invalid("bad-name", message));
        }
        let no_test = || {
            Refusal::invalid(
                "no-test",
                "a snapshot is for a test, whose name is like NAME.test.toml",
            )
        };
        let mut path = self.stem.clone().ok_or_else(no_test)?.into_os_string();
        path.push(format!(".{name}.snap"));
        Ok(path.into())
    }

    fn read(&self, path: &Path) -> Result<Option<Snapshot>, Refusal> {
        if self.is_updating {
            return Ok(self.taken.get(path).cloned());
        }
        Snapshot::read(path).map_err(|error| Refusal::invalid("bad-snapshot", error.to_string()))
    }

    pub fn stored(&self, name: &str) -> Result<Option<String>, Refusal> {
        let stored = self.read(&self.file_for(name)?)?;
        Ok(stored.map(|snapshot| snapshot.screen))
    }

    pub fn check(&mut self, name: &str, actual: String) -> Result<(), Refusal> {
        let path = self.file_for(name)?;
        let actual = Snapshot::parse(&actual).screen;
        let stored = self.read(&path)?;
        let message = match &stored {
            Some(stored) if stored.screen == actual => return Ok(()),
            Some(stored) => self.describe_difference(&path, &stored.screen, &actual),
            None if self.is_updating => return self.take(path, actual),
            None => format!(
                "there is no snapshot {}; `parley test --update` writes it",
                path.display()
            ),
        };
        let mismatch = Mismatch {
            name: name.into(),
            expected: stored.as_ref().map(|stored| stored.screen.clone()),
            actual,
        };
        self.mismatch = Some((mismatch, stored.and_then(|stored| stored.terminal)));
        Err(Refusal::new(FailureKind::Failed, "snapshot", message))
    }

    fn describe_difference(&self, path: &Path, expected: &str, actual: &str) -> String {
        let diff = similar::TextDiff::configure()
            .timeout(Duration::from_secs(1))
            .diff_lines(expected, actual);
        let diff = diff.unified_diff().context_radius(2).to_string();
        let lines: String = diff.lines().map(|line| format!("\n    {line}")).collect();
        let hint = if self.is_updating {
            "this test has taken a snapshot of that name already"
        } else {
            "if the new screen is right, `parley test --update` keeps it"
        };
        format!(
            "the screen differs from {} (- stored, + now){}\n  hint: {hint}",
            path.display(),
            shorten(lines, LONGEST_DIFF)
        )
    }

    fn take(&mut self, path: PathBuf, screen: String) -> Result<(), Refusal> {
        let size_of = |screen: &String| screen.len().max(BLOCK);
        let used: usize = self.taken.values().map(|old| size_of(&old.screen)).sum();
        if used + size_of(&screen) > MOST_BYTES {
            let message = "a test's snapshots come to more than 16 MiB";
            return Err(Refusal::invalid("too-long", message));
        }
        let terminal = Terminal::current();
        self.taken.insert(path, Snapshot { screen, terminal });
        Ok(())
    }
}
