//! Runs each script of a run in turn, and closes all that the run opened.

use wasmtime::{Store, UpdateDeadline};

use super::builder::{Mode, Run};
use super::ending::Returned;
use super::prepare::{Prepared, Turn};
use crate::access::Grants;
use crate::access::secrets::Masker;
use crate::access::sending::SendTerms;
use crate::base::error::Error;
use crate::base::sync::lock;
use crate::base::text::visible;
use crate::ending::outcome::Outcome;
use crate::load::{Script, WASM_STACK};
use crate::os::watchdog::Watchdog;
use crate::output::Channel;
use crate::session::{MAX_CALL, Session, Surroundings};

/// For the host's own calls, beyond the guest's frames.
const HOST_STACK: usize = 2 << 20;

/// A script that has ended, with the store that still holds its session.
struct Ended {
    store: Store<Session>,
    outcome: Result<Outcome, Error>,
}

impl Run {
    /// Validates a dialogue, or the syntax of Python, JavaScript or Tcl, and runs none of it. A valid
    /// script gives `Exited(0)`. A component was validated when it was loaded.
    pub fn check(self) -> Result<Outcome, Error> {
        if self.script.source.is_none() {
            return Ok(Outcome::Exited(0));
        }
        Self {
            check_only: true,
            given: None,
            login: None,
            grants: Grants::default(),
            mode: Mode::Live,
            ..self
        }
        .execute()
    }

    /// Runs the script to its end.
    pub fn execute(self) -> Result<Outcome, Error> {
        self.execute_with_masker().0
    }

    /// Like [`execute`](Self::execute), and also gives what the run has learned must be masked. Use that on
    /// output that was captured, as a program may have printed a password before the script typed it.
    pub fn execute_with_masker(mut self) -> (Result<Outcome, Error>, Masker) {
        let masker = Masker::new(self.secrets.clone(), self.grants.redactions().clone());
        self.masker = masker.clone();
        (self.run_to_end(), masker)
    }

    fn run_to_end(mut self) -> Result<Outcome, Error> {
        self.handle
            .open_wake_pipe()
            .map_err(Error::io("start the run"))?;
        // Only the command line has a `--` to speak of, and it leaves standard error as it is.
        let command = match &self.given {
            Some(source) if self.stderr.is_none() => source.command_line(),
            _ => None,
        };
        let Prepared {
            surroundings,
            login,
            main,
            notices,
        } = self.prepare()?;
        let audit = surroundings.permissions.audit.clone();

        let Ended {
            mut store,
            mut outcome,
        } = self.take_turns(surroundings, login, main)?;
        let session = store.data_mut();
        if let (Some(command), Ok(Outcome::Exited(_))) = (&command, &outcome) {
            session.report_if_never_started(command);
        }
        outcome = self.close(session, outcome);
        session.report_on_masking(lock(&self.testing.0).is_test);
        for notice in lock(&notices).iter() {
            let note = format!("parley: note: {}\n", visible(notice.as_bytes()));
            let _ = session.console.show(Channel::Stderr, note.as_bytes());
        }
        match audit.take_failure() {
            Some(stop) => self.stopped(stop),
            None => outcome,
        }
    }

    /// The limits on time cover both scripts together.
    fn take_turns(
        &self,
        mut surroundings: Surroundings,
        login: Option<Turn>,
        main: Turn,
    ) -> Result<Ended, Error> {
        let engine = main.script.engine().clone();
        let _watchdog = Watchdog::start(engine, self.handle.clone(), &self.limits)
            .map_err(Error::io("start the run"))?;
        // Wasmtime's WASI wants a runtime to be current, and would otherwise start threads for one.
        let runtime = tokio::runtime::Builder::new_current_thread()
            .build()
            .map_err(Error::io("start the run"))?;
        let _current = runtime.enter();
        if let Some(login) = login {
            // A watchdog interrupts the guests of one engine, and each `Host` has its own.
            if !wasmtime::Engine::same(login.script.engine(), main.script.engine()) {
                let fault = "a login script and its main script must be loaded by the same Host";
                return Err(Error::Invalid(fault.into()));
            }
            let mut ended = self.take_turn(login, surroundings, SendTerms::TRUSTED);
            if !matches!(ended.outcome, Ok(Outcome::Exited(0))) {
                return Ok(ended);
            }
            if let Err(stop) = ended.store.data_mut().release_all_but_given() {
                ended.outcome = self.stopped(stop);
                return Ok(ended);
            }
            surroundings = ended.store.into_data().into_surroundings();
        }
        Ok(self.take_turn(main, surroundings, self.send_terms()))
    }

    /// Lends the streams to a script under these terms, runs it, and takes them back.
    fn take_turn(&self, turn: Turn, surroundings: Surroundings, terms: SendTerms) -> Ended {
        let audit = surroundings.permissions.audit.clone();
        let (script, session) = turn.begin(surroundings);
        let mut store = self.new_store(&script, session);
        let returned = stacker::grow(WASM_STACK + HOST_STACK, || {
            store.data_mut().backend.lend(terms)?;
            audit.begin_script(script.name(), script.sha256())?;
            self.call(&script, &mut store)
        });
        let mut outcome = self.outcome_of(&script, returned);
        let session = store.data_mut();
        // What the script has sent may still be waiting for its prompts.
        if matches!(outcome, Ok(Outcome::Exited(_) | Outcome::Failed(_)))
            && let Err(stop) = session.backend.lend(SendTerms::NOTHING)
        {
            outcome = self.stopped(stop);
        }
        if let Ok(outcome) = &mut outcome {
            self.add_hints(outcome, session);
        }
        self.handle.user_terminal().restore();
        session.report_withheld();
        Ended { store, outcome }
    }

    fn new_store(&self, script: &Script, session: Session) -> Store<Session> {
        let mut store = Store::new(script.engine(), session);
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

    fn call(&self, script: &Script, store: &mut Store<Session>) -> wasmtime::Result<Returned> {
        self.handle.check()?;
        let instance = script.linked.instantiate(&mut *store)?;
        let run = instance.get_typed_func::<(), (Returned,)>(&mut *store, "run")?;
        let (returned,) = run.call(store, ())?;
        Ok(returned)
    }

    fn close(
        &self,
        session: &mut Session,
        mut outcome: Result<Outcome, Error>,
    ) -> Result<Outcome, Error> {
        lock(&self.testing.0).first_unreplayed_line = session.backend.first_unreplayed_line();
        match session.files.finish(outcome.as_ref().ok()) {
            Ok(Some(log)) => session.backend.take_file_log(log),
            Ok(None) => {}
            Err(stop) => outcome = self.stopped(stop),
        }
        self.masker.note_end();
        let closed = session.backend.finish(outcome.as_ref().ok());
        let shown = session.show_last_replies();
        let flushed = session.transcript.finish();
        match closed.and(shown).and(flushed) {
            Ok(()) => outcome,
            Err(stop) => outcome.and(self.stopped(stop)),
        }
    }
}
