//! What plugins cost an application: 1,000 of them loaded at once, and one call. It prints rows of Markdown.
//!
//!     plugin_costs PLUGIN...
//!
//! Each plugin offers `echo`, which returns its argument, and `get_config`, which talks to a mock router.

use std::collections::BTreeMap;
use std::hint::black_box;
use std::time::{Duration, Instant};

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use parley_host::{Host, Plugin, Run, Script, Source};
use serde_json::Value;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const PLUGINS: u32 = 1000;
const BATCHES: usize = 21;
const CALLS_IN_A_BATCH: u32 = 500;
const ROUTER: &str = "stty -echo; while read -r line; do printf 'up\\nedge#'; done";

/// Threads, descriptors, and KiB of memory that is not backed by a file.
fn usage() -> Result<[f64; 3]> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let field = |name: &str| -> Result<f64> {
        let line = status.lines().find_map(|line| line.strip_prefix(name));
        Ok(line.ok_or(name)?.trim().trim_end_matches(" kB").parse()?)
    };
    let descriptors = std::fs::read_dir("/proc/self/fd")?.count();
    Ok([field("Threads:")?, descriptors as f64, field("RssAnon:")?])
}

fn median(mut times: Vec<Duration>) -> Duration {
    times.sort();
    times[times.len() / 2]
}

fn microseconds_each(mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    let mut times = Vec::new();
    for _ in 0..BATCHES {
        let began = Instant::now();
        for _ in 0..CALLS_IN_A_BATCH {
            work()?;
        }
        times.push(began.elapsed() / CALLS_IN_A_BATCH);
    }
    Ok(median(times).as_secs_f64() * 1e6)
}

/// Gives the time that loading took, without the program's start.
fn load_with_program(script: &Script) -> Result<(Plugin, Duration)> {
    let began = Instant::now();
    let run = Run::new(script).given(Source::command(["sh", "-c", ROUTER]));
    let mut plugin = run.load_plugin()?;
    let loading = began.elapsed();
    plugin.call::<Value>("get_config", &())?;
    Ok((plugin, loading))
}

fn print_row(script: &Script) -> Result<()> {
    let (mut first, _) = load_with_program(script)?;
    let argument = BTreeMap::from([("port", 3)]);
    let call = microseconds_each(|| Ok(first.call::<Value>("echo", &argument).map(drop)?))?;
    // The same JSON, written and read on each side, with no sandbox between.
    let floor = microseconds_each(|| {
        let received: Value = serde_json::from_str(&serde_json::to_string(black_box(&argument))?)?;
        black_box(serde_json::from_str::<Value>(&serde_json::to_string(
            &received,
        )?)?);
        Ok(())
    })?;

    let before = usage()?;
    let loaded: Result<Vec<_>> = (0..PLUGINS).map(|_| load_with_program(script)).collect();
    let (_plugins, mut times): (Vec<Plugin>, Vec<Duration>) = loaded?.into_iter().unzip();
    let after = usage()?;
    let [threads, descriptors, kibibytes] =
        [0, 1, 2].map(|index| (after[index] - before[index]) / f64::from(PLUGINS));
    let one_more = median(times.split_off(times.len() - BATCHES)).as_secs_f64() * 1e3;
    println!(
        "| {} | {threads:.0} | {descriptors:.0} | {:.2} MiB | {one_more:.2} ms | {call:.1} µs | {:.0} |",
        script.name().rsplit('/').next().unwrap_or_default(),
        kibibytes / 1024.0,
        call / floor,
    );
    Ok(())
}

fn main() -> Result<()> {
    let (_, most_files) = getrlimit(Resource::RLIMIT_NOFILE)?;
    setrlimit(Resource::RLIMIT_NOFILE, most_files.min(16_384), most_files)?;
    let host = Host::builder().hardware_traps(true).build()?;
    for path in std::env::args().skip(1) {
        print_row(&host.load(path)?)?;
    }
    Ok(())
}
