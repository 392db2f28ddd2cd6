//! Runs a folder of plugins at once, each on a thread, with the grants in the `.policy` beside it.
//!
//!     cargo run --release --example plugins examples/plugins
//!
//! Then type `cancel NAME`, or edit a plugin and type `reload NAME`. At the end of input, what
//! still runs is cancelled.

use std::collections::BTreeMap;
use std::io::{self, LineWriter, Write};
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result};
use parley_host::{Handle, Host, Language, Policy, Run, visible};

struct Plugin {
    path: PathBuf,
    handle: Handle,
    thread: JoinHandle<()>,
}

/// Prints a plugin's lines under its name.
struct Labelled(String);

impl Write for Labelled {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for line in bytes
            .split(|&byte| byte == b'\n')
            .filter(|line| !line.is_empty())
        {
            writeln!(io::stdout(), "{}: {}", self.0, visible(line))?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn prepare(host: &Host, name: &str, path: &Path) -> Result<Run> {
    let policy = path.with_extension("policy");
    let policy = if policy.exists() {
        Policy::load(&policy)?
    } else {
        Policy::default()
    };
    let contents = Host::read(path)?;
    policy.check_script(name, &contents)?;
    let script = host.load_bytes(&path.display().to_string(), contents, &policy.limits)?;
    let output = || LineWriter::new(Labelled(name.into()));
    Ok(Run::new(&script)
        .grants(policy.grants)
        .limits(policy.limits)
        .stdout(output())
        .stderr(output()))
}

impl Plugin {
    fn start(name: &str, path: PathBuf, run: Run) -> Self {
        let name = name.to_owned();
        let handle = run.handle();
        let thread = thread::spawn(move || match run.execute() {
            Ok(outcome) => println!("{name} ended with status {}: {outcome}", outcome.status()),
            Err(error) => println!("{name} could not start: {error}"),
        });
        Self {
            path,
            handle,
            thread,
        }
    }

    fn stop(self) {
        self.handle.cancel();
        let _ = self.thread.join();
    }
}

fn main() -> Result<()> {
    let folder = std::env::args_os()
        .nth(1)
        .context("name a folder of plugins")?;
    let host = Host::builder()
        .on_progress(|step| eprintln!("{step}"))
        .build()?;
    let mut plugins = BTreeMap::new();
    for entry in std::fs::read_dir(folder)? {
        let path = entry?.path();
        let name = path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        match Language::from_name(&path).map(|_| prepare(&host, &name, &path)) {
            Some(Ok(run)) => _ = plugins.insert(name.clone(), Plugin::start(&name, path, run)),
            Some(Err(error)) => println!("{name} could not be loaded: {error}"),
            None => {}
        }
    }

    for line in io::stdin().lines() {
        let line = line?;
        match line
            .split_once(' ')
            .and_then(|(verb, name)| Some((verb, name, plugins.get(name)?)))
        {
            Some(("cancel", _, plugin)) => plugin.handle.cancel(),
            // The old version runs on if the new one does not load.
            Some(("reload", name, plugin)) => match prepare(&host, name, &plugin.path) {
                Ok(run) => {
                    let path = plugin.path.clone();
                    if let Some(old) = plugins.remove(name) {
                        old.stop();
                    }
                    plugins.insert(name.into(), Plugin::start(name, path, run));
                }
                Err(error) => println!("{name} could not be loaded: {error}"),
            },
            _ => println!("type `cancel NAME` or `reload NAME`"),
        }
    }
    for plugin in plugins.into_values() {
        plugin.stop();
    }
    Ok(())
}
