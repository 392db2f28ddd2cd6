//! `parley test`: each test is a run of its own, on one of a few threads.

mod find;
mod results;

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail};
use parley_host::view::Timeline;
use parley_host::{
    Capture, Handle, Host, Language, Masker, Outcome, Policy, Run, Secrets, Selection, Testing,
};

use crate::args::TestArgs;
use crate::{files, process, sandbox};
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
    test: &'a Test,
    mode: Mode,
    output: Capture,
    /// Knows the passwords that `output` may hold, once the run has ended.
    masker: Masker,
    testing: Testing,
    /// Where it is being recorded.
    draft: Option<tempfile::TempPath>,
}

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
    for path in [&args.junit, &args.html]
        .into_iter()
        .flatten()
        .filter(|path| !path.exists())
    {
        files::draft_for(path)?;
    }
    let mut policy = args.sandbox.policy()?;
    let (secrets, all_secrets) = sandbox::secrets(&policy);
    if args.sandbox.max_time.is_none() {
        policy.limits.time.get_or_insert(USUAL_TIME);
    }
    let host = sandbox::host(args.sandbox.engine.as_deref())?;
    for language in files
        .iter()
        .filter_map(|test| Language::from_name(&test.path))
    {
        host.warm_up(language)?;
    }
    let tests = find::tests(args, files, |file| declared_in(file, &host, &policy))?;
    if args.list {
        return Ok(tests
            .iter()
            .try_for_each(|test| writeln!(io::stdout(), "{}", test.name()))
            .map(|()| 0)?);
    }
    let jobs = args
        .jobs
        .or_else(|| thread::available_parallelism().ok())
        .map_or(1, usize::from)
        .min(tests.len());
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
    process::call_on_signal(move || running.handles().values().for_each(Handle::cancel))?;

    // Tests of one name share a recording. The first makes it, and the rest must pass against it.
    let (mut results, mut recordings) = (Results::new(&tests), BTreeSet::new());
    let (leaders, followers): (Vec<_>, Vec<_>) = tests.iter().enumerate().partition(|(_, test)| {
        !args.update || test.is_always_live || recordings.insert(test.recording())
    });
    suite.run_all(&leaders, args.update, jobs, &mut results)?;
    suite.run_all(&followers, false, jobs, &mut results)?;
    results.finish(args.junit.as_deref(), args.html.as_deref())
}

/// None if the file cannot be listed. It then runs whole, and that shows why.
fn declared_in(file: &Test, host: &Host, policy: &Policy) -> Vec<(String, bool)> {
    if !Language::from_name(&file.path).is_some_and(Language::declares_tests) {
        return Vec::new();
    }
    let (mut policy, testing) = (
        policy.clone(),
        Testing::new(Selection::Listing, &file.stem, false),
    );
    policy.limits.time = Some(
        policy
            .limits
            .time
            .map_or(LISTING_TIME, |time| time.min(LISTING_TIME)),
    );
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
        let (next, (sender, receiver)) = (&AtomicUsize::new(0), mpsc::channel());
        thread::scope(|scope| {
            for sender in std::iter::repeat_n(sender, jobs.min(tests.len())) {
                thread::Builder::new()
                    .stack_size(STACK)
                    .spawn_scoped(scope, move || {
                        while let Some(&(index, test)) = tests
                            .get(next.fetch_add(1, Ordering::Relaxed))
                            .filter(|_| !process::was_signalled())
                        {
                            let _ = sender.send((index, self.judge(index, test, updates)));
                        }
                    })?;
            }
            receiver
                .into_iter()
                .for_each(|(index, verdict)| results.add(index, verdict));
            Ok(())
        })
    }

    fn judge(&self, index: usize, test: &Test, updates: bool) -> Verdict {
        let recording = test.recording();
        let mode = match () {
            _ if test.is_always_live => Mode::Live,
            _ if updates => Mode::Recorded,
            _ if self.args.live || recording.symlink_metadata().is_err() => Mode::Live,
            _ => Mode::Replayed,
        };
        let selection = test
            .function
            .clone()
            .map_or(Selection::Whole, Selection::One);
        let (began, output) = (Instant::now(), Capture::newest(KEPT_OUTPUT));
        let mut trial = Trial {
            test,
            mode,
            output,
            masker: Masker::default(),
            testing: Testing::new(selection, &test.stem, updates),
            draft: None,
        };
        let failure = match self.execute(index, &mut trial) {
            Ok(Outcome::Exited(0)) => None,
            Ok(outcome) => Some((outcome.status(), outcome.to_string())),
            Err(error) => Some((
                error.downcast_ref().map_or(2, parley_host::Error::status),
                format!("{error:#}"),
            )),
        };
        self.running.handles().remove(&index);
        let (took, skipped) = (
            began.elapsed(),
            trial.testing.skipped().filter(|_| failure.is_none()),
        );
        let mut verdict = Verdict {
            mode,
            took,
            output: Vec::new(),
            failure,
            skipped,
            timeline: None,
            mismatch: None,
        };
        if verdict.failure.is_some() {
            let recorded = trial
                .draft
                .as_deref()
                .or((mode == Mode::Replayed).then_some(&recording));
            let read = |path| Timeline::read(path, trial.testing.first_unreplayed_line()).ok();
            verdict.timeline = recorded.filter(|_| self.args.html.is_some()).and_then(read);
            (verdict.output, verdict.mismatch) = (
                trial.masker.hide(&trial.output.bytes()),
                trial.testing.mismatch(),
            );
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

    fn execute(
        &self,
        index: usize,
        Trial {
            test,
            mode,
            output,
            masker,
            testing,
            draft,
        }: &mut Trial,
    ) -> Result<Outcome> {
        if let Some(missing) = self
            .missing_secret
            .clone()
            .filter(|_| *mode != Mode::Replayed)
        {
            return Err(anyhow!(missing));
        }
        let (mut policy, recording) = (self.policy.clone(), test.recording());
        let script = sandbox::load(&self.host, &test.path, &mut policy)?;
        let mut run = Run::new(&script)
            .record_files(policy.record_files)
            .grants(policy.grants)
            .limits(policy.limits)
            .secrets(self.secrets.clone());
        run = self
            .args
            .stream
            .source(None)?
            .into_iter()
            .fold(run, Run::given);
        run = run
            .trace(true)
            .stdout(output.clone())
            .stderr(output.clone())
            .testing(testing);
        // A test that fails keeps the recording that it had.
        *draft = match mode {
            Mode::Recorded => Some(files::draft_for(&recording)?.into_temp_path()),
            Mode::Live if self.args.html.is_some() => {
                Some(tempfile::NamedTempFile::new()?.into_temp_path())
            }
            _ => None,
        };
        run = if *mode == Mode::Replayed {
            run.replay(&recording)
        } else {
            draft.iter().fold(run, Run::record)
        };
        self.running.handles().insert(index, run.handle());
        if process::was_signalled() {
            run.handle().cancel();
        }
        let (outcome, learned) = run.execute_with_masker();
        *masker = learned;
        let outcome = outcome?;
        let is_unlisted =
            |(name, _): &(String, bool)| test.function.is_some() && !test.listed.contains(name);
        if let Some((name, _)) = testing.declared().into_iter().find(is_unlisted) {
            bail!(
                "the test {name:?} was missing when the file was listed, so it cannot run; declare it whatever the grants"
            );
        }
        if outcome == Outcome::Exited(0) && testing.skipped().is_none() {
            self.write_snapshots(test, testing)?;
            if let Some(draft) = draft.take_if(|_| *mode == Mode::Recorded) {
                draft
                    .persist(&recording)
                    .map_err(|failure| files::cannot_write(&recording)(failure.error))?;
            }
        }
        Ok(outcome)
    }
}
