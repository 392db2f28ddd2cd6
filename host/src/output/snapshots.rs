//! What a run has to do with `parley test`: which test it is, and its snapshots.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use crate::base::error::Error;
use crate::base::files::{read_bounded, text_of};
use crate::base::sync::lock;
use crate::base::text::shorten;
use crate::ending::outcome::FailureKind;
use crate::ending::refusal::Refusal;

const LONGEST_NAME: usize = 100;
/// For a run's tests, and for all the bytes of its new snapshots.
const MOST_TESTS: usize = 10_000;
const MOST_BYTES: usize = 16 << 20;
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
    declared: Vec<(String, bool)>,
    /// The new snapshots, by file.
    taken: BTreeMap<PathBuf, String>,
    mismatch: Option<Mismatch>,
    pub first_unreplayed_line: Option<u64>,
}

impl Testing {
    /// The snapshots are `STEM.NAME.snap`. With `is_updating` they are taken anew.
    pub fn new(selection: Selection, stem: &Path, is_updating: bool) -> Self {
        let state = State {
            selection,
            is_test: true,
            stem: Some(stem.into()),
            is_updating,
            ..State::default()
        };
        Self(Arc::new(Mutex::new(state)))
    }

    /// For a script that is run by itself: it can read its snapshots, and its test functions are not called.
    pub fn snapshots_only(stem: &Path) -> Self {
        Self(Arc::new(Mutex::new(State {
            stem: Some(stem.into()),
            ..State::default()
        })))
    }

    /// Why the test says that it was skipped.
    pub fn skipped(&self) -> Option<String> {
        lock(&self.0).skipped.clone()
    }

    /// The text of each snapshot that was taken anew, by file.
    pub fn new_snapshots(&self) -> BTreeMap<PathBuf, String> {
        lock(&self.0).taken.clone()
    }

    /// Each test's name, and whether it is always live.
    pub fn declared(&self) -> Vec<(String, bool)> {
        lock(&self.0).declared.clone()
    }

    /// The last snapshot that failed.
    pub fn mismatch(&self) -> Option<Mismatch> {
        lock(&self.0).mismatch.clone()
    }

    /// The first line of its recording that a replay did not get to.
    pub fn first_unreplayed_line(&self) -> Option<u64> {
        lock(&self.0).first_unreplayed_line
    }

    /// Writes those that were taken anew. Each replaces what is there, and follows no link.
    pub fn write_snapshots(&self) -> Result<(), Error> {
        lock(&self.0).taken.iter().try_for_each(|(path, text)| {
            let write = || {
                let folder = path
                    .parent()
                    .filter(|folder| *folder != Path::new(""))
                    .unwrap_or(Path::new("."));
                let mut draft = tempfile::Builder::new()
                    .permissions(PermissionsExt::from_mode(0o666))
                    .tempfile_in(folder)?;
                draft.write_all(text.as_bytes())?;
                draft.persist(path).map(drop).map_err(io::Error::from)
            };
            write().map_err(Error::file("write", path))
        })
    }
}

impl State {
    pub fn declare(&mut self, name: String, is_live: bool) {
        if self.declared.len() < MOST_TESTS {
            self.declared.push((shorten(name, 1000), is_live));
        }
    }

    fn file_for(&self, name: &str) -> Result<PathBuf, Refusal> {
        if !(1..=LONGEST_NAME).contains(&name.len())
            || !name
                .chars()
                .all(|c| c.is_alphanumeric() || "-_ ".contains(c))
        {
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

    pub fn stored(&self, name: &str) -> Result<Option<String>, Refusal> {
        let path = self.file_for(name)?;
        // A link could lead to a file that the script has no grant for.
        if self.is_updating || !path.symlink_metadata().is_ok_and(|found| found.is_file()) {
            return Ok(self.taken.get(&path).cloned());
        }
        let text =
            read_bounded(&path).and_then(|bytes| text_of(&path.display().to_string(), &bytes));
        text.map(|text| Some(text.replace("\r\n", "\n")))
            .map_err(|error| Refusal::invalid("bad-snapshot", error.to_string()))
    }

    pub fn check(&mut self, name: &str, actual: String) -> Result<(), Refusal> {
        let (path, expected) = (self.file_for(name)?, self.stored(name)?);
        let message = match &expected {
            Some(expected) if *expected == actual => return Ok(()),
            None if self.is_updating => return self.take(path, actual),
            None => format!(
                "there is no snapshot {}; `parley test --update` writes it",
                path.display()
            ),
            Some(expected) => {
                let diff = similar::TextDiff::configure()
                    .timeout(std::time::Duration::from_secs(1))
                    .diff_lines(expected, &actual);
                let diff = diff.unified_diff().context_radius(2).to_string();
                let lines: String = diff.lines().map(|line| format!("\n    {line}")).collect();
                let hint = match self.is_updating {
                    true => "this test has taken a snapshot of that name already",
                    false => "if the new screen is right, `parley test --update` keeps it",
                };
                format!(
                    "the screen differs from {} (- stored, + now){}\n  hint: {hint}",
                    path.display(),
                    shorten(lines, LONGEST_DIFF)
                )
            }
        };
        self.mismatch = Some(Mismatch {
            name: name.into(),
            expected,
            actual,
        });
        Err(Refusal::new(FailureKind::Failed, "snapshot", message))
    }

    fn take(&mut self, path: PathBuf, text: String) -> Result<(), Refusal> {
        // Each file takes a block, however short it is.
        if self
            .taken
            .values()
            .chain([&text])
            .map(|text| text.len().max(4096))
            .sum::<usize>()
            > MOST_BYTES
        {
            return Err(Refusal::invalid(
                "too-long",
                "a test's snapshots come to more than 16 MiB",
            ));
        }
        self.taken.insert(path, text);
        Ok(())
    }
}
