//! A session's own bookkeeping, with the WIT called as a guest would call it.

use std::sync::Arc;

use wasmtime::component::Resource;

use super::bindings::wit::processes::{Host as _, HostCommand};
use super::bindings::wit::streams::{Happening, Host as _, HostPoller, HostStream, Interests};
use super::bindings::wit::types::ErrorKind;
use super::streams::StreamRef;
use super::{Invocation, OpenFiles, Session, Surroundings, Transcript, Wasi};
use crate::access::given_stream::{Handed, Source};
use crate::access::secrets::{Masker, Secrets};
use crate::access::{Grants, Permissions};
use crate::backend::Live;
use crate::backend::files::Disk;
use crate::ending::limits::{Limit, Limits};
use crate::ending::stop::Stop;
use crate::os::run_handle::Handle;
use crate::output::{Console, Sink};

/// The given stream is canned, and the secret is `plum`.
fn surroundings(limits: Limits) -> Surroundings {
    let mut secrets = Secrets::default();
    secrets.insert("WORD", "plum").unwrap();
    let secrets = Arc::new(secrets);
    let permissions = Permissions::resolve(&Grants::default(), &secrets, &[], &[]).unwrap();
    let permissions = Arc::new(permissions);
    let handle = Handle::default();
    handle.open_wake_pipe().unwrap();
    let live = Live::new(
        Handed::new([(None, Source::bytes("one two"))]).unwrap(),
        Default::default(),
        permissions.clone(),
        secrets.clone(),
        limits.streams as usize,
        false,
        handle.clone(),
    );
    let nowhere = || Sink::writer(std::io::sink());
    let console = Console::new(nowhere(), nowhere(), limits.output, handle);
    let disk = Disk::new(permissions.clone(), console.clone());
    Surroundings {
        backend: Box::new(live.unwrap()),
        files: OpenFiles::new(Box::new(disk), limits.open_files()),
        permissions,
        transcript: Transcript::new(console.clone(), Masker::default(), false, None, false),
        console,
        secrets,
        limits,
        lent: None,
    }
}

fn session_in(surroundings: Surroundings, is_login: bool) -> Session {
    let header = r#"{"parley-recording": 1, "started": 0, "seed": "", "given": true}"#;
    let header = serde_json::from_str(header).unwrap();
    let Surroundings {
        permissions,
        console,
        ..
    } = &surroundings;
    let wasi = Wasi::new(&header, &[], None, permissions, console);
    let invocation = Invocation {
        is_login,
        precompile: Box::new(|_| Ok(None)),
        script_name: Default::default(),
        arguments: Default::default(),
        source: Default::default(),
        bundle: Default::default(),
        interpreter_arguments: Default::default(),
        check_only: Default::default(),
        has_given: Default::default(),
        stream_names: Default::default(),
        host_functions: Default::default(),
        secret_names: Default::default(),
        revision: Default::default(),
        pid: Default::default(),
        uid: Default::default(),
        zone: Default::default(),
        character_set: Default::default(),
        has_screen: Default::default(),
        is_recording: Default::default(),
        is_replay: Default::default(),
        working_folder: Default::default(),
        module_folders: Default::default(),
        testing: Default::default(),
        source_to_precompile: Default::default(),
    };
    Session::new(surroundings, invocation, wasi)
}

fn session() -> Session {
    session_in(surroundings(Limits::default()), false)
}

fn borrow<T: 'static>(handle: &Resource<T>) -> Resource<T> {
    Resource::new_borrow(handle.rep())
}

/// None at the end.
fn read(session: &mut Session, stream: &StreamRef, max: u32) -> Option<String> {
    match HostStream::read(session, borrow(stream), max, None)
        .unwrap()
        .what
    {
        Happening::Output(bytes) => Some(String::from_utf8(bytes).unwrap()),
        _ => None,
    }
}

#[test]
fn a_stream_is_open_until_its_last_handle_is_dropped() {
    let mut session = session();
    let (reading, writing) = session.pipe().unwrap().unwrap();
    let shared = session.share(borrow(&writing)).unwrap();
    HostStream::drop(&mut session, writing).unwrap();
    let written = HostStream::write(&mut session, borrow(&shared), b"hi".into());
    assert_eq!(written.unwrap().unwrap(), 2);
    HostStream::drop(&mut session, shared).unwrap();
    assert_eq!(read(&mut session, &reading, 9).as_deref(), Some("hi"));
    assert_eq!(read(&mut session, &reading, 9), None);
}

#[test]
fn the_given_stream_can_be_asked_for_again() {
    let mut session = session();
    let first = session.given().unwrap().unwrap();
    assert_eq!(read(&mut session, &first, 4).as_deref(), Some("one "));
    HostStream::drop(&mut session, first).unwrap();
    let second = session.given().unwrap().unwrap();
    assert_eq!(read(&mut session, &second, 9).as_deref(), Some("two"));
}

#[test]
fn a_login_reads_a_byte_at_a_time_and_leaves_only_the_given_stream() {
    let mut login = session_in(surroundings(Limits::default()), true);
    let given = login.given().unwrap().unwrap();
    login.pipe().unwrap().unwrap();
    assert_eq!(read(&mut login, &given, 99).as_deref(), Some("o"));
    login.close(borrow(&given)).unwrap();
    login.release_all_but_given().unwrap();

    let mut main = session_in(login.into_surroundings(), false);
    assert_eq!(main.streams.len(), 1);
    let given = main.given().unwrap().unwrap();
    assert_eq!(read(&mut main, &given, 99).as_deref(), Some("ne two"));
}

#[test]
fn a_watch_stops_counting_when_its_stream_or_its_poller_goes() {
    let mut session = session();
    let (reading, writing) = session.pipe().unwrap().unwrap();
    let poller = HostPoller::new(&mut session).unwrap();
    for stream in [&reading, &reading, &writing] {
        let watched = session.watch(borrow(&poller), borrow(stream), 0, Interests::OUTPUT, 1);
        watched.unwrap();
    }
    assert_eq!(session.watch_count, 2);
    HostStream::drop(&mut session, reading).unwrap();
    assert_eq!(session.watch_count, 1);
    HostPoller::drop(&mut session, poller).unwrap();
    assert_eq!(session.watch_count, 0);
}

#[test]
fn a_command_counts_against_the_memory_limit_while_it_is_held() {
    let limits = Limits {
        memory: 1500,
        ..Limits::default()
    };
    let mut session = session_in(surroundings(limits), false);
    let argv = || vec!["x".repeat(1000)];
    let first = HostCommand::new(&mut session, argv()).unwrap();
    let stop = HostCommand::new(&mut session, argv()).unwrap_err();
    assert!(matches!(
        stop.downcast_ref(),
        Some(Stop::Limit(Limit::Memory))
    ));
    HostCommand::drop(&mut session, first).unwrap();
    HostCommand::new(&mut session, argv()).unwrap();
}

#[test]
fn an_error_for_the_script_holds_no_secret() {
    let mut session = session();
    let command = HostCommand::new(&mut session, vec!["a-plum".into()]).unwrap();
    let error = session.spawn(command).unwrap().unwrap_err();
    assert_eq!(error.kind, ErrorKind::Denied);
    assert!(
        error.message.ends_with("--allow-spawn a-********"),
        "{error:?}"
    );
}
