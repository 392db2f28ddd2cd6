//! A script from its start to its end. Its guest may be entered once, or for each call to a plugin.

use std::sync::OnceLock;

use wasmtime::{Store, UpdateDeadline};

use super::builder::Run;
use super::ending::Returned;
use super::prepare::{Prepared, Turn};
use crate::access::sending::SendTerms;
use crate::backend::Notices;
use crate::base::error::Error;
use crate::base::sync::lock;
use crate::base::text::visible;
use crate::ending::limits::Limits;
use crate::ending::outcome::Outcome;
use crate::ending::stop::Stop;
use crate::load::{Script, WASM_STACK};
use crate::os::large_stack::on_large_stack;
use crate::os::watchdog::Watch;
use crate::output::Channel;
use crate::session::{MAX_CALL, Session, Surroundings};

/// For the host's own calls, beyond the guest's frames.
const HOST_STACK: usize = 2 << 20;

/// How a script ended, or why the host could not go on.
pub(crate) type Ending = Result<Outcome, Error>;

pub(crate) struct Running {
    run: Run,
    /// The script whose turn it is: the login script, or else the main one.
    script: Script,
    pub store: Store<Session>,
    notices: Notices,
}

impl Run {
    /// Opens what the run needs, and runs its login script if it has one. The main script is then ready to be
    /// entered. If the run ends before that, the error says how. The caller has called
    /// `take_streams`, and watches the limits on time.
    pub(super) fn begin(mut self) -> Result<Running, Ending> {
        let Prepared {
            surroundings,
            login,
            main,
            notices,
        } = self.prepare().map_err(Err)?;
        let main_terms = self.send_terms();
        let Some(login) = login else {
            return Running::new(self, main, surroundings, notices).lend(main_terms);
        };
        let mut running =
            Running::new(self, login, surroundings, notices).lend(SendTerms::TRUSTED)?;
        let ending = running.run_script();
        let ending = running.end_turn(ending);
        if !matches!(ending, Ok(Outcome::Exited(0))) {
            return Err(running.close(ending));
        }
        running.pass_to(main)?.lend(main_terms)
    }

    /// For a guest that is entered many times. A login script has the limits on time to itself.
    pub(crate) fn begin_by_itself(mut self) -> Result<Running, Ending> {
        self.take_streams().map_err(Err)?;
        let _watch = self.watch().map_err(Err)?;
        self.begin()
    }

    /// Enforces the limits on time, on this thread, until the result is dropped.
    pub(super) fn watch(&self) -> Result<Watch, Error> {
        Watch::start(self.script.engine(), &self.handle, &self.limits)
            .map_err(Error::io("start the run"))
    }

    pub(crate) fn script(&self) -> &Script {
        &self.script
    }

    fn new_store(&self, session: Session) -> Store<Session> {
        let mut store = Store::new(self.script.engine(), session);
        store.limiter(|session| &mut session.memory);
        store.set_hostcall_fuel(MAX_CALL);
        store.set_max_component_handles(16 * self.limits.handles());
        store.set_epoch_deadline(1);
        let handle = self.handle.clone();
        store.epoch_deadline_callback(move |_| {
            handle.check()?;
            Ok(UpdateDeadline::Continue(1))
        });
        store
    }
}

impl Running {
    fn new(run: Run, turn: Turn, surroundings: Surroundings, notices: Notices) -> Self {
        let (script, session) = turn.begin(surroundings);
        Self {
            store: run.new_store(session),
            run,
            script,
            notices,
        }
    }

    /// Lends the streams to this turn's script under these terms.
    fn lend(mut self, terms: SendTerms) -> Result<Self, Ending> {
        let session = self.store.data_mut();
        let lent = session.backend.lend(terms);
        let audit = &session.permissions.audit;
        match lent.and_then(|()| audit.begin_script(self.script.name(), self.script.sha256())) {
            Ok(()) => Ok(self),
            Err(stop) => Err(self.close_for(stop)),
        }
    }

    /// Begins the next script's turn. It gets the given stream, and nothing else that this script has opened.
    fn pass_to(mut self, turn: Turn) -> Result<Self, Ending> {
        if let Err(stop) = self.store.data_mut().release_all_but_given() {
            return Err(self.close_for(stop));
        }
        let surroundings = self.store.into_data().into_surroundings();
        Ok(Self::new(self.run, turn, surroundings, self.notices))
    }

    /// Calls the script's `run`.
    pub(super) fn run_script(&mut self) -> Ending {
        let script = self.script.clone();
        let Some(run) = script.export("run") else {
            let fault = format!("{} only offers functions: use `parley call`", script.name());
            return Err(Error::Invalid(fault));
        };
        let returned = self.enter(|store| {
            let instance = script.linked.instantiate(&mut *store)?;
            let run = instance.get_typed_func::<(), (Returned,)>(&mut *store, run)?;
            Ok(run.call(store, ())?.0)
        });
        self.outcome_of(returned)
    }

    /// Enters the guest, with the limits on time counted from now.
    pub fn enter_once<T>(
        &mut self,
        call: impl FnOnce(&mut Store<Session>) -> wasmtime::Result<T>,
    ) -> wasmtime::Result<T> {
        let _watch = self.run.watch().map_err(Stop::Broken)?;
        self.enter(call)
    }

    /// Enters the guest, on a stack that is large enough for it. The caller watches the limits on time.
    pub fn enter<T>(
        &mut self,
        call: impl FnOnce(&mut Store<Session>) -> wasmtime::Result<T>,
    ) -> wasmtime::Result<T> {
        self.run.handle.check()?;
        let _current = tokio_runtime().map_err(Stop::Broken)?.enter();
        let returned = on_large_stack(WASM_STACK + HOST_STACK, || call(&mut self.store));
        returned.map_err(|error| Stop::Broken(Error::io("make a stack for the script")(error)))?
    }

    pub fn outcome_of(&self, returned: wasmtime::Result<Returned>) -> Ending {
        self.run.outcome_of(&self.script, returned)
    }

    pub fn limits_mut(&mut self) -> &mut Limits {
        &mut self.run.limits
    }

    /// Ends the script, and closes all that the run has opened.
    pub fn end(self, ending: Ending) -> Ending {
        match self.run.watch() {
            Ok(watch) => self.end_under(watch, ending),
            Err(error) => self.close(Err(error)),
        }
    }

    /// The limits on time cover the wait for the script's last sends, and not the closing of its programs.
    pub(super) fn end_under(mut self, watch: Watch, ending: Ending) -> Ending {
        let ending = self.end_turn(ending);
        drop(watch);
        self.close(ending)
    }

    /// Takes the streams back from this turn's script.
    fn end_turn(&mut self, mut ending: Ending) -> Ending {
        let session = self.store.data_mut();
        // What the script has sent may still be waiting for its prompts.
        if matches!(ending, Ok(Outcome::Exited(_) | Outcome::Failed(_)))
            && let Err(stop) = session.backend.lend(SendTerms::NOTHING)
        {
            ending = self.run.stopped(stop);
        }
        if let Ok(outcome) = &mut ending {
            self.run.add_hints(outcome, session);
        }
        self.run.handle.user_terminal().restore();
        session.report_withheld();
        ending
    }

    fn close_for(self, stop: Stop) -> Ending {
        let ending = self.run.stopped(stop);
        self.close(ending)
    }

    fn close(mut self, mut ending: Ending) -> Ending {
        let run = &self.run;
        let session = self.store.data_mut();
        if let (Some(command), Ok(Outcome::Exited(_))) = (&run.command_line, &ending) {
            session.report_if_never_started(command);
        }
        lock(&run.testing.0).first_unreplayed_line = session.backend.first_unreplayed_line();
        match session.files.finish(ending.as_ref().ok()) {
            Ok(Some(log)) => session.backend.take_file_log(log),
            Ok(None) => {}
            Err(stop) => ending = run.stopped(stop),
        }
        run.masker.note_end();
        session.put_back_unread();
        let closed = session.backend.finish(ending.as_ref().ok());
        let shown = session.show_last_replies();
        let flushed = session.transcript.finish();
        if let Err(stop) = closed.and(shown).and(flushed) {
            ending = ending.and(run.stopped(stop));
        }

        session.report_on_masking(lock(&run.testing.0).is_test);
        for notice in lock(&self.notices).iter() {
            let note = format!("parley: note: {}\n", visible(notice.as_bytes()));
            let _ = session.console.show(Channel::Stderr, note.as_bytes());
        }
        match session.permissions.audit.take_failure() {
            Some(stop) => run.stopped(stop),
            None => ending,
        }
    }
}

/// Wasmtime's WASI wants a runtime to be current, and would otherwise start threads for one. This one has
/// no thread and no task.
fn tokio_runtime() -> Result<&'static tokio::runtime::Runtime, Error> {
    static RUNTIME: OnceLock<tokio::runtime::Runtime> = OnceLock::new();
    if let Some(runtime) = RUNTIME.get() {
        return Ok(runtime);
    }
    let built = tokio::runtime::Builder::new_current_thread().build();
    let runtime = built.map_err(Error::io("start the run"))?;
    Ok(RUNTIME.get_or_init(|| runtime))
}
