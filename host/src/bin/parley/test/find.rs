//! Finds tests, and picks this machine's share.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use parley_host::Language;

use crate::args::TestArgs;
use crate::report;

const SKIPPED: [&str; 2] = ["node_modules", "target"];

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Test {
    pub path: PathBuf,
    pub recording: PathBuf,
}

impl Test {
    fn at(path: &Path) -> Option<Self> {
        let mut recording = Language::test_name(path)?.to_owned();
        recording.push(".rec.jsonl");
        let path = path.strip_prefix(".").unwrap_or(path);
        Some(Self { recording: path.with_file_name(recording), path: path.into() })
    }

    pub fn name(&self) -> String {
        parley_host::visible(self.path.as_os_str().as_encoded_bytes())
    }
}

/// In order of path, so that every machine of a matrix shards alike.
pub fn tests(args: &TestArgs) -> Result<Vec<Test>> {
    let mut tests = Vec::new();
    for path in &args.paths {
        if path.metadata().map_err(cannot_read(path))?.is_dir() {
            search(path, &mut tests)?;
        } else {
            tests.push(Test::at(path).ok_or_else(|| {
                anyhow!("{} is not a test: its name must end in {}", path.display(), Language::list_extensions(".test"))
            })?);
        }
    }
    tests.sort();
    tests.dedup();
    if tests.is_empty() {
        bail!("found no tests: a test is named {}", Language::list_extensions("NAME.test"));
    }
    if let Some(filter) = &args.filter {
        tests.retain(|test| test.path.to_string_lossy().contains(filter));
        if tests.is_empty() {
            bail!("found no tests whose path holds {filter:?}");
        }
    }
    let (index, count) = args.shard.unwrap_or((1, 1));
    Ok(tests.into_iter().skip(index - 1).step_by(count).collect())
}

fn cannot_read(path: &Path) -> impl Fn(std::io::Error) -> anyhow::Error {
    move |error| anyhow!("cannot read {}: {}", path.display(), report::cause(&error))
}

fn search(folder: &Path, tests: &mut Vec<Test>) -> Result<()> {
    for entry in folder.read_dir().and_then(Iterator::collect::<Result<Vec<_>, _>>).map_err(cannot_read(folder))? {
        let name = entry.file_name();
        if name.as_encoded_bytes().starts_with(b".") {
            continue;
        }
        // Links to folders are not followed, as they can loop.
        if !entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            tests.extend(Test::at(&entry.path()));
        } else if !SKIPPED.iter().any(|skipped| name == *skipped) {
            search(&entry.path(), tests)?;
        }
    }
    Ok(())
}
