//! `parley test`: each test is a run of its own, on one of a few threads.

mod find;
mod results;

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use parley_host::view::Timeline;
use parley_host::{
    Capture, Handle, Host, Language, Masker, Outcome, Policy, Run, Secrets, Selection, Testing,
};

use crate::args::TestArgs;
use crate::{files, process, report, sandbox};
use find::Test;
use results::{KEPT_OUTPUT, Mode, Results, Verdict};

/// So that one test's hang cannot hold up the suite for ever.
const USUAL_TIME: Duration = Duration::from_secs(300);
/// A top level that retries what a listing denies would otherwise take all of that.
const LISTING_TIME: Duration = Duration::from_secs(30);
const STACK: usize = 8 << 20;

struct Suite<'a> {
    args: &'a TestArgs,
    host: Host,
    policy: Policy,
    secrets: Secrets,
    /// Only a live test needs them all.
    missing_secret: Option<String>,
    running: Arc<Running>,
    /// The snapshots that this run has written, each with its text and its test.
    snapshots: Mutex<BTreeMap<PathBuf, (String, String)>>,
}

/// One test as it runs.
struct Trial<'a> {
    /// Its place among all the tests.
    index: usize,
    test: &'a Test,
    mode: Mode,
    output: Capture,
    /// Knows the passwords that `output` may hold, once the run has ended.
    masker: Masker,
    testing: Testing,
    /// Where it is being recorded.
    draft: Option<tempfile::TempPath>,
}

/// The runs that a signal must cancel, by their tests' indices.
#[derive(Default)]
struct Running(Mutex<BTreeMap<usize, Handle>>);

impl Running {
    fn handles(&self) -> MutexGuard<'_, BTreeMap<usize, Handle>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub fn run(args: &TestArgs) -> Result<u8> {
    let files = find::files(args)?;
    args.stream.source(None)?;
    for path in args.junit.iter().chain(&args.html) {
        if !path.exists() {
            files::draft_for(path)?;
        }
    }
    let mut policy = args.sandbox.policy()?;
    let (secrets, all_secrets) = sandbox::secrets(&policy);
    if args.sandbox.max_time.is_none() {
        policy.limits.time.get_or_insert(USUAL_TIME);
    }
    let host = sandbox::host(args.sandbox.engine.as_deref())?;
    for file in &files {
        if let Some(language) = Language::from_name(&file.path) {
            host.warm_up(language)?;
        }
    }
    let tests = find::tests(args, files, |file| declared_in(file, &host, &policy))?;
    if args.list {
        for test in &tests {
            writeln!(io::stdout(), "{}", test.name())?;
        }
        return Ok(0);
    }
    let wanted_jobs = args.jobs.or_else(|| thread::available_parallelism().ok());
    let jobs = wanted_jobs.map_or(1, usize::from).min(tests.len());
    process::make_room_for(u64::from(policy.limits.streams) * jobs as u64);
    let suite = Suite {
        args,
        host,
        policy,
        secrets,
        missing_secret: all_secrets.err().map(|error| error.to_string()),
        running: Arc::default(),
        snapshots: Mutex::default(),
    };
    let running = suite.running.clone();
    process::call_on_signal(move || {
        for handle in running.handles().values() {
            handle.cancel();
        }
    })?;

    // Tests of one name share a recording. The first makes it, and the rest must pass against it.
    let mut recordings = BTreeSet::new();
    let mut leaders = Vec::new();
    let mut followers = Vec::new();
    for (index, test) in tests.iter().enumerate() {
        let records = args.update && !test.is_always_live;
        if records && !recordings.insert(test.recording()) {
            followers.push((index, test));
        } else {
            leaders.push((index, test));
        }
    }
    let mut results = Results::new(&tests);
    suite.run_all(&leaders, args.update, jobs, &mut results)?;
    suite.run_all(&followers, false, jobs, &mut results)?;
    results.finish(args.junit.as_deref(), args.html.as_deref())
}

/// None if the file cannot be listed. It then runs whole, and that shows why.
fn declared_in(file: &Test, host: &Host, policy: &Policy) -> Vec<(String, bool)> {
    if !Language::from_name(&file.path).is_some_and(Language::declares_tests) {
        return Vec::new();
    }
    let testing = Testing::new(Selection::Listing, &file.stem, false);
    let mut policy = policy.clone();
    let time = policy.limits.time.unwrap_or(LISTING_TIME);
    policy.limits.time = Some(time.min(LISTING_TIME));
    let listed = sandbox::load(host, &file.path, &mut policy).and_then(|script| {
        let run = Run::new(&script)
            .grants(policy.grants.only_reading())
            .limits(policy.limits)
            .testing(&testing);
        run.stdout(io::sink()).stderr(io::sink()).execute()
    });
    if matches!(listed, Ok(Outcome::Exited(0))) {
        testing.declared()
    } else {
        Vec::new()
    }
}

impl Suite<'_> {
    fn run_all(
        &self,
        tests: &[(usize, &Test)],
        updates: bool,
        jobs: usize,
        results: &mut Results,
    ) -> Result<()> {
        let next = &AtomicUsize::new(0);
        let (sender, receiver) = mpsc::channel();
        thread::scope(|scope| {
            for sender in std::iter::repeat_n(sender, jobs.min(tests.len())) {
                let work = move || {
                    while !process::was_signalled()
                        && let Some(&(index, test)) =
                            tests.get(next.fetch_add(1, Ordering::Relaxed))
                    {
                        let _ = sender.send((index, self.judge(index, test, updates)));
                    }
                };
                thread::Builder::new()
                    .stack_size(STACK)
                    .spawn_scoped(scope, work)?;
            }
            for (index, verdict) in receiver {
                results.add(index, verdict);
            }
            Ok(())
        })
    }

    fn mode_of(&self, test: &Test, updates: bool) -> Mode {
        if test.is_always_live {
            Mode::Live
        } else if updates {
            Mode::Recorded
        } else if self.args.live || test.recording().symlink_metadata().is_err() {
            Mode::Live
        } else {
            Mode::Replayed
        }
    }

    fn judge(&self, index: usize, test: &Test, updates: bool) -> Verdict {
        let mode = self.mode_of(test, updates);
        let selection = match &test.function {
            Some(name) => Selection::One(name.clone()),
            None => Selection::Whole,
        };
        let testing = Testing::new(selection, &test.stem, updates);
        let verdict = self.attempt(Trial::new(index, test, mode, testing.clone()));
        if mode == Mode::Live
            && verdict.failure.is_some()
            && let Some(testing) = testing.on_terminal_of_mismatch()
        {
            report::note(&format!(
                "running {} again, on the terminal that its snapshot was taken on",
                test.name()
            ));
            return self.attempt(Trial::new(index, test, mode, testing));
        }
        verdict
    }

    fn attempt(&self, mut trial: Trial) -> Verdict {
        let began = Instant::now();
        let failure = match self.execute(&mut trial) {
            Ok(Outcome::Exited(0)) => None,
            Ok(outcome) => Some((outcome.status(), outcome.to_string())),
            Err(error) => {
                let status = error.downcast_ref().map_or(2, parley_host::Error::status);
                Some((status, format!("{error:#}")))
            }
        };
        self.running.handles().remove(&trial.index);
        let mut verdict = Verdict {
            mode: trial.mode,
            took: began.elapsed(),
            output: Vec::new(),
            failure,
            skipped: None,
            timeline: None,
            mismatch: None,
        };
        if verdict.failure.is_none() {
            verdict.skipped = trial.testing.skipped();
            return verdict;
        }
        verdict.output = trial.masker.hide(&trial.output.bytes());
        verdict.mismatch = trial.testing.mismatch();
        if self.args.html.is_some() {
            verdict.timeline = trial.timeline();
        }
        verdict
    }

    fn write_snapshots(&self, test: &Test, testing: &Testing) -> Result<()> {
        let mut written = self
            .snapshots
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        for (path, text) in testing.new_snapshots() {
            let (first, owner) = written
                .entry(path.clone())
                .or_insert_with(|| (text.clone(), test.name()));
            if *first != text {
                bail!(
                    "{owner} has a different screen in {}; give each snapshot a name of its own",
                    path.display()
                );
            }
        }
        Ok(testing.write_snapshots()?)
    }

    fn prepare(&self, trial: &mut Trial) -> Result<Run> {
        if let Some(missing) = &self.missing_secret
            && trial.mode != Mode::Replayed
        {
            bail!("{missing}");
        }
        if is_empty(&trial.test.path) {
            bail!("the file is empty, so it tests nothing");
        }
        let mut policy = self.policy.clone();
        let script = sandbox::load(&self.host, &trial.test.path, &mut policy)?;
        for (name, value) in trial.testing.terminal_variables() {
            policy.grants = policy.grants.override_variable(name, value.as_deref());
        }
        let mut run = Run::new(&script)
            .record_files(policy.record_files)
            .grants(policy.grants)
            .limits(policy.limits)
            .secrets(self.secrets.clone())
            .trace(true)
            .stdout(trial.output.clone())
            .stderr(trial.output.clone())
            .testing(&trial.testing);
        if let Some(source) = self.args.stream.source(None)? {
            run = run.given(source);
        }
        let recording = trial.test.recording();
        let draft = match trial.mode {
            Mode::Replayed => return Ok(run.replay(&recording)),
            // A test that fails keeps the recording that it had.
            Mode::Recorded => files::draft_for(&recording)?,
            Mode::Live if self.args.html.is_some() => tempfile::NamedTempFile::new()?,
            Mode::Live => return Ok(run),
        };
        Ok(run.record(&*trial.draft.insert(draft.into_temp_path())))
    }

    fn execute(&self, trial: &mut Trial) -> Result<Outcome> {
        let run = self.prepare(trial)?;
        self.running.handles().insert(trial.index, run.handle());
        if process::was_signalled() {
            run.handle().cancel();
        }
        let (outcome, masker) = run.execute_with_masker();
        trial.masker = masker;
        let outcome = outcome?;

        let test = trial.test;
        for (name, _) in trial.testing.declared() {
            if test.function.is_some() && !test.listed.contains(&name) {
                bail!(
                    "the test {name:?} was missing when the file was listed, so it cannot run; declare it whatever the grants"
                );
            }
        }
        if outcome == Outcome::Exited(0) && trial.testing.skipped().is_none() {
            self.write_snapshots(test, &trial.testing)?;
            trial.keep_recording()?;
        }
        Ok(outcome)
    }
}

impl<'a> Trial<'a> {
    fn new(index: usize, test: &'a Test, mode: Mode, testing: Testing) -> Self {
        Self {
            index,
            test,
            mode,
            output: Capture::newest(KEPT_OUTPUT),
            masker: Masker::default(),
            testing,
            draft: None,
        }
    }

    fn keep_recording(&mut self) -> Result<()> {
        if self.mode == Mode::Recorded
            && let Some(draft) = self.draft.take()
        {
            let recording = self.test.recording();
            let failed = files::cannot_write(&recording);
            draft
                .persist(&recording)
                .map_err(|unkept| failed(unkept.error))?;
        }
        Ok(())
    }

    /// As far as the run got.
    fn timeline(&self) -> Option<Timeline> {
        let recording = match self.mode {
            Mode::Replayed => self.test.recording(),
            _ => self.draft.as_deref()?.into(),
        };
        Timeline::read(&recording, self.testing.first_unreplayed_line()).ok()
    }
}

/// Whether a file has nothing but blanks and comments.
fn is_empty(path: &Path) -> bool {
    let says_nothing =
        |line: &[u8]| line.is_empty() || line.starts_with(b"#") || line.starts_with(b"//");
    if Language::from_name(path) == Some(Language::Component) {
        return false;
    }
    Host::read(path).is_ok_and(|contents| {
        let lines = contents.split(|byte| b"\r\n".contains(byte));
        lines.map(<[u8]>::trim_ascii).all(says_nothing)
    })
}
