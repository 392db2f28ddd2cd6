//! `parley test`: each test is a run of its own, on one of a few threads.

mod find;
mod results;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use parley_host::{Capture, Handle, Host, Language, Outcome, Policy, Run, Secrets};

use crate::args::TestArgs;
use crate::{files, process, sandbox};
use find::Test;
use results::{Mode, Results, Verdict};

/// So that one test's hang cannot hold up the suite for ever.
const USUAL_TIME: Duration = Duration::from_secs(300);
const KEPT_OUTPUT: usize = 32 << 10;
const STACK: usize = 8 << 20;

struct Suite<'a> {
    args: &'a TestArgs,
    host: Host,
    policy: Policy,
    secrets: Secrets,
    /// Only a live test needs them all.
    missing_secret: Option<String>,
    running: Arc<Running>,
}

#[derive(Default)]
struct Running(Mutex<BTreeMap<usize, Handle>>);

impl Running {
    fn handles(&self) -> MutexGuard<'_, BTreeMap<usize, Handle>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub fn run(args: &TestArgs) -> Result<u8> {
    let tests = find::tests(args)?;
    args.stream.source(None)?;
    args.junit.as_deref().filter(|path| !path.exists()).map(files::draft_for).transpose()?;
    let (mut policy, (secrets, all_secrets)) = (args.sandbox.policy()?, args.sandbox.secrets());
    if args.sandbox.max_time.is_none() {
        policy.limits.time.get_or_insert(USUAL_TIME);
    }
    let host = sandbox::host(args.sandbox.engine.as_deref())?;
    for language in tests.iter().filter_map(|test| Language::from_name(&test.path)) {
        host.warm_up(language)?;
    }
    let jobs = args.jobs.or_else(|| thread::available_parallelism().ok()).map_or(1, usize::from).min(tests.len());
    process::make_room_for(u64::from(policy.limits.streams) * jobs as u64);
    let suite = Suite {
        args,
        host,
        policy,
        secrets,
        missing_secret: all_secrets.err().map(|error| error.to_string()),
        running: Arc::default(),
    };
    let running = suite.running.clone();
    process::call_on_signal(move || running.handles().values().for_each(Handle::cancel))?;

    // Tests of one name share a recording. The first makes it, and the rest must pass against it.
    let (mut results, mut recordings) = (Results::new(&tests), BTreeSet::new());
    let (leaders, followers): (Vec<_>, Vec<_>) =
        tests.iter().enumerate().partition(|(_, test)| !args.update || recordings.insert(&test.recording));
    suite.run_all(&leaders, args.update, jobs, &mut results)?;
    suite.run_all(&followers, false, jobs, &mut results)?;
    results.finish(args.junit.as_deref())
}

impl Suite<'_> {
    fn run_all(&self, tests: &[(usize, &Test)], records: bool, jobs: usize, results: &mut Results) -> Result<()> {
        let (next, (sender, receiver)) = (&AtomicUsize::new(0), mpsc::channel());
        thread::scope(|scope| {
            for sender in std::iter::repeat_n(sender, jobs.min(tests.len())) {
                thread::Builder::new().stack_size(STACK).spawn_scoped(scope, move || {
                    while let Some(&(index, test)) =
                        tests.get(next.fetch_add(1, Ordering::Relaxed)).filter(|_| !process::was_signalled())
                    {
                        let _ = sender.send((index, self.judge(index, test, records)));
                    }
                })?;
            }
            receiver.into_iter().for_each(|(index, verdict)| results.add(index, verdict));
            Ok(())
        })
    }

    fn judge(&self, index: usize, test: &Test, records: bool) -> Verdict {
        let mode = match () {
            _ if records => Mode::Recorded,
            _ if self.args.live || test.recording.symlink_metadata().is_err() => Mode::Live,
            _ => Mode::Replayed,
        };
        let (began, output) = (Instant::now(), Capture::newest(KEPT_OUTPUT));
        let failure = match self.execute(index, test, mode, &output) {
            Ok(Outcome::Exited(0)) => None,
            Ok(outcome) => Some((outcome.status(), outcome.to_string())),
            Err(error) => Some((error.downcast_ref().map_or(2, parley_host::Error::status), format!("{error:#}"))),
        };
        self.running.handles().remove(&index);
        Verdict {
            mode,
            took: began.elapsed(),
            output: failure.as_ref().map(|_| output.bytes()).unwrap_or_default(),
            failure,
        }
    }

    fn execute(&self, index: usize, test: &Test, mode: Mode, output: &Capture) -> Result<Outcome> {
        if let Some(missing) = self.missing_secret.clone().filter(|_| mode != Mode::Replayed) {
            return Err(anyhow!(missing));
        }
        let mut policy = self.policy.clone();
        let script = sandbox::load(&self.host, &test.path, &mut policy)?;
        let mut run = Run::new(&script).grants(policy.grants).limits(policy.limits).secrets(self.secrets.clone());
        run = self
            .args
            .stream
            .source(None)?
            .into_iter()
            .fold(run, Run::given)
            .trace(true)
            .stdout(output.clone())
            .stderr(output.clone());
        self.running.handles().insert(index, run.handle());
        if process::was_signalled() {
            run.handle().cancel();
        }
        Ok(match mode {
            Mode::Live => run.execute()?,
            Mode::Replayed => run.replay(&test.recording).execute()?,
            Mode::Recorded => {
                // A test that fails keeps the recording that it had.
                let draft = files::draft_for(&test.recording)?.into_temp_path();
                let outcome = run.record(&*draft).execute()?;
                if outcome == Outcome::Exited(0) {
                    draft
                        .persist(&test.recording)
                        .map_err(|failure| files::cannot_write(&test.recording)(failure.error))?;
                }
                outcome
            }
        })
    }
}
