//! Finds tests, and picks this machine's share.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, anyhow, bail};
use parley_host::Language;

use crate::args::TestArgs;
use crate::report;

const SKIPPED: [&str; 2] = ["node_modules", "target"];

const LONGEST_PART: usize = 80;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Test {
    pub path: PathBuf,
    /// The path without `.test` and its extension.
    pub stem: PathBuf,
    /// Its name within the file, unless it is the whole file.
    pub function: Option<String>,
    pub is_always_live: bool,
    /// The names of all the tests that its file listed.
    pub listed: Arc<[String]>,
}

impl Test {
    fn at(path: &Path) -> Option<Self> {
        let path = path.strip_prefix(".").unwrap_or(path);
        let stem = path.with_file_name(Language::test_name(path)?);
        let is_always_live = stem
            .extension()
            .is_some_and(|extension| extension == "live");
        Some(Self {
            path: path.into(),
            stem,
            function: None,
            is_always_live,
            listed: Arc::default(),
        })
    }

    pub fn name(&self) -> String {
        let mut name = parley_host::visible(self.path.as_os_str().as_encoded_bytes());
        if let Some(function) = &self.function {
            name += "::";
            name += &parley_host::visible(function.as_bytes());
        }
        name
    }

    pub fn recording(&self) -> PathBuf {
        let mut path = self.stem.clone().into_os_string();
        if let Some(function) = &self.function {
            path.push(format!(".{}", as_file_name(function)));
        }
        path.push(".rec.jsonl");
        path.into()
    }
}

/// Spaces become dashes. Where more is lost, a checksum keeps two names apart.
fn as_file_name(name: &str) -> String {
    let is_kept = |c: char| c.is_alphanumeric() || "_.".contains(c);
    let part = &name[..name.floor_char_boundary(LONGEST_PART)];
    let plain: String = part
        .chars()
        .map(|c| if is_kept(c) { c } else { '-' })
        .collect();
    if plain.replace('-', " ") == name {
        plain
    } else {
        format!("{plain}+{:08x}", crc32fast::hash(name.as_bytes()))
    }
}

/// Each file, in order of path, so that every machine of a matrix shards alike. One that was named as
/// `FILE::NAME` has that `function`.
pub fn files(args: &TestArgs) -> Result<Vec<Test>> {
    let mut tests = Vec::new();
    for named in &args.paths {
        let (path, function) = split_function(named);
        let is_folder = path.metadata().map_err(cannot_read(path))?.is_dir();
        if is_folder && function.is_none() {
            search(path, &mut tests)?;
            continue;
        }
        let Some(test) = Test::at(path) else {
            bail!(
                "{} is not a test: its name must end in {}",
                path.display(),
                Language::list_extensions(".test")
            );
        };
        tests.push(Test { function, ..test });
    }
    tests.sort();
    tests.dedup_by(|later, earlier| {
        later == earlier || (later.path == earlier.path && earlier.function.is_none())
    });
    if tests.is_empty() {
        bail!(
            "found no tests: a test is named {}",
            Language::list_extensions("NAME.test")
        );
    }
    Ok(tests)
}

/// Takes `FILE::NAME` apart, unless a file is called just that.
fn split_function(named: &Path) -> (&Path, Option<String>) {
    match named.to_str().and_then(|text| text.split_once("::")) {
        Some((path, name)) if !named.exists() => (Path::new(path), Some(name.into())),
        _ => (named, None),
    }
}

/// This machine's share of the tests in the files. `declared` gives each name, and whether it is always live.
pub fn tests(
    args: &TestArgs,
    files: Vec<Test>,
    declared: impl Fn(&Test) -> Vec<(String, bool)>,
) -> Result<Vec<Test>> {
    let mut tests = Vec::new();
    for mut file in files {
        let declared = declared(&file);
        file.listed = declared.iter().map(|(name, _)| name.clone()).collect();
        let within = |(name, is_live)| Test {
            function: Some(name),
            is_always_live: file.is_always_live || is_live,
            ..file.clone()
        };
        let mut found: Vec<Test> = declared.into_iter().map(within).collect();
        found.retain(|test| file.function.is_none() || test.name() == file.name());
        match &file.function {
            Some(name) if found.is_empty() => bail!("{} has no test {name:?}", file.path.display()),
            None if found.is_empty() => tests.push(file),
            _ => tests.extend(found),
        }
    }
    if let Some(filter) = &args.filter {
        tests.retain(|test| test.name().contains(filter));
        if tests.is_empty() {
            bail!("found no tests whose path or name holds {filter:?}");
        }
    }
    let (index, count) = args.shard.unwrap_or((1, 1));
    Ok(tests.into_iter().skip(index - 1).step_by(count).collect())
}

fn cannot_read(path: &Path) -> impl Fn(std::io::Error) -> anyhow::Error {
    move |error| anyhow!("cannot read {}: {}", path.display(), report::cause(&error))
}

fn search(folder: &Path, tests: &mut Vec<Test>) -> Result<()> {
    for entry in folder.read_dir().map_err(cannot_read(folder))? {
        let entry = entry.map_err(cannot_read(folder))?;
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
