//! A plugin's guest, and the three functions of `interface functions` that it exports.

use wasmtime::Store;
use wasmtime::component::{ComponentNamedList, Lift, Lower, TypedFunc};

use crate::base::error::Error;
use crate::calls::Action;
use crate::ending::outcome::{Failure, Outcome};
use crate::ending::refusal::CallError;
use crate::load::Script;
use crate::run::Running;
use crate::session::{GuestFailure, Session};

const MOST_FUNCTIONS: usize = 4096;
const LONGEST_NAME: usize = 256;

type Returned<T> = Result<T, GuestFailure>;

pub(super) struct Instance {
    pub running: Running,
    call: TypedFunc<(String, String), (Returned<String>,)>,
    unload: TypedFunc<(), (Returned<()>,)>,
}

/// How a guest's function went, if it gave no value.
pub(super) enum Interruption {
    /// The guest can go on.
    Failed(Failure),
    /// It cannot. This is for `Running::end`.
    Fatal(Result<Outcome, Error>),
}

impl Interruption {
    pub fn into_ending(self) -> Result<Outcome, Error> {
        match self {
            Self::Failed(failure) => Ok(Outcome::Failed(failure)),
            Self::Fatal(ending) => ending,
        }
    }
}

impl Instance {
    /// Runs the plugin's top level, and gives the names of its functions. A plugin that does not load is ended.
    pub fn load(
        mut running: Running,
        script: &Script,
    ) -> Result<(Self, Vec<String>), Result<Outcome, Error>> {
        let loaded = enter(&mut running, |store| {
            let instance = script.linked.instantiate(&mut *store)?;
            let load = export::<(), (Returned<Vec<String>>,)>(store, &instance, script, "load")?;
            let call = export(store, &instance, script, "call")?;
            let unload = export(store, &instance, script, "unload")?;
            let (names,) = load.call(&mut *store, ())?;
            if let Ok(names) = &names
                && (names.len() > MOST_FUNCTIONS
                    || names.iter().any(|name| name.len() > LONGEST_NAME))
            {
                wasmtime::bail!(
                    "it has more than {MOST_FUNCTIONS} functions, or a name of over {LONGEST_NAME} bytes"
                );
            }
            Ok(names.map(|names| (names, call, unload)))
        });
        match loaded {
            Ok((names, call, unload)) => Ok((
                Self {
                    running,
                    call,
                    unload,
                },
                names,
            )),
            Err(interruption) => Err(running.end(interruption.into_ending())),
        }
    }

    pub fn call(&mut self, name: &str, argument: &str) -> Result<String, Interruption> {
        let function = self.call;
        enter(&mut self.running, |store| {
            let session = store.data_mut();
            let argument = session.without_secrets(argument.into());
            session.begin_call();
            act(
                session,
                &Action::Call {
                    name: name.into(),
                    argument: argument.clone(),
                },
            )?;
            let (returned,) = function.call(&mut *store, (name.into(), argument))?;
            let session = store.data_mut();
            let returned = returned.map(|result| session.without_secrets(result));
            act(session, &Action::Return(returned.as_ref().ok().cloned()))?;
            Ok(returned)
        })
    }

    pub fn unload(&mut self) -> Result<(), Interruption> {
        let function = self.unload;
        enter(&mut self.running, |store| Ok(function.call(store, ())?.0))
    }
}

fn enter<T>(
    running: &mut Running,
    call: impl FnOnce(&mut Store<Session>) -> wasmtime::Result<Returned<T>>,
) -> Result<T, Interruption> {
    let returned = match running.enter_once(call) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(failure)) => Ok(Err(failure)),
        Err(error) => Err(error),
    };
    Err(match running.outcome_of(returned) {
        Ok(Outcome::Failed(failure)) => Interruption::Failed(failure),
        ending => Interruption::Fatal(ending),
    })
}

fn export<Params, Results>(
    store: &mut Store<Session>,
    instance: &wasmtime::component::Instance,
    script: &Script,
    name: &str,
) -> wasmtime::Result<TypedFunc<Params, Results>>
where
    Params: ComponentNamedList + Lower,
    Results: ComponentNamedList + Lift,
{
    let Some(index) = script.plugin_export(name) else {
        wasmtime::bail!("it does not export `{name}` in parley:core/functions");
    };
    instance.get_typed_func(store, index)
}

/// Passes the start or the end of a call through the backend. Only an audit log that cannot be written refuses one.
fn act(session: &mut Session, action: &Action) -> wasmtime::Result<()> {
    let done = CallError::split(session.backend.act(action))?;
    done.map_err(|refusal| wasmtime::Error::msg(refusal.message))
}
