//! Runs Tcl Expect scripts, which `docs/tcl.md` describes. This is Expect's `main`.

#![allow(unsafe_code, reason = "it is what C calls, and calls C")]

mod c;
mod posix;
mod tcl;

use std::cell::Cell;
use std::ffi::c_int;

use parley::__private::parley::core as wit;
use parley::{Error, ErrorKind};
use wit::invocation;

use c::Text;
use posix::{descriptors, library, paths};
use tcl::api::{self, Interp, OK, Obj, TclChannel};

/// `TCL_GLOBAL_ONLY`, and those that append an element to a list.
const APPEND_ELEMENT: c_int = 1 | 4 | 8;

unsafe extern "C" {
    safe static exp_cmdfile: Cell<usize>;
    safe static exp_cmdfilename: Cell<Text<'static>>;
    fn exp_parse_argv(interp: Interp, count: c_int, words: *const Text<'static>);
    fn exp_interpret_cmdfile(interp: Interp, file: usize) -> c_int;
    safe fn exp_interpret_cmdfilename(interp: Interp, name: Text) -> c_int;
    safe fn exp_interpreter(interp: Interp, at_eof: Option<Obj>) -> c_int;
}

parley::script!(main);

fn main() -> parley::Result<u8> {
    let (name, source) = (invocation::script_name(), invocation::source_bytes());
    invocation::note_variable("");
    descriptors::open_standard();
    let interp = paths::searching(start)?;
    if invocation::check_only() {
        let invalid =
            |(line, cause)| Error::new(ErrorKind::Invalid, cause).at(format!("{name}:{line}"));
        return tcl::syntax::check(interp, &source)
            .map(|()| 0)
            .map_err(invalid);
    }
    let own_line = invocation::interpreter_arguments();
    if !source.is_empty() || own_line.is_none() {
        library::set_script(
            Obj::new(&c::string(&*name))
                .held(|path| paths::absolute(&api::Tcl_FSGetNativePath(path).lossy())),
            source,
        );
    }
    let line = own_line.unwrap_or_else(|| {
        [
            vec!["--".into(), name, "--".into()],
            invocation::arguments(),
        ]
        .concat()
    });
    let mut argv: Vec<Text> = ["expect"]
        .into_iter()
        .chain(line.iter().map(String::as_str))
        .map(c::interned)
        .collect();
    argv.push(Text::NULL);
    // SAFETY: there are that many, and then null. Expect keeps pointers to them, and this never returns.
    unsafe { exp_parse_argv(interp, line.len() as c_int + 1, argv.as_ptr()) };
    let code = if tcl::ending::exp_interactive.get() != 0 {
        exp_interpreter(interp, None);
        OK
    } else if exp_cmdfile.get() != 0 {
        // SAFETY: Expect opened it.
        unsafe { exp_interpret_cmdfile(interp, exp_cmdfile.get()) }
    } else {
        exp_cmdfilename
            .get()
            .get()
            .map_or(OK, |name| exp_interpret_cmdfilename(interp, name.into()))
    };
    // A script may have its own `exit`, and that may return.
    interp.eval(&format!("exit {code}"));
    posix::children::exit(0)
}

fn start() -> parley::Result<Interp> {
    api::Tcl_FindExecutable(c"/usr/bin/expect".into());
    let interp = api::Tcl_CreateInterp();
    api::Tcl_SetVar2(
        interp,
        c"tcl_library".into(),
        Text::NULL,
        c::interned(library::ROOT),
        api::GLOBAL_ONLY,
    );
    if wit::user::has_screen() {
        // As Tcl does for a terminal, where it is built with its serial channels.
        interp.eval("fconfigure stdout -translation crlf; fconfigure stderr -translation crlf");
    }
    if api::Tcl_Init(interp) != OK || api::Expect_Init(interp) != OK {
        return Err(Error::new(
            ErrorKind::Failed,
            format!(
                "Tcl could not start: {}",
                api::Tcl_GetStringResult(interp).lossy()
            ),
        ));
    }
    tcl::commands::install(interp);
    for folder in invocation::module_folders() {
        api::Tcl_SetVar2(
            interp,
            c"auto_path".into(),
            Text::NULL,
            (&*api::internal(&folder)).into(),
            APPEND_ELEMENT,
        );
        interp.eval("catch {tcl::tm::path add [lindex $auto_path end]}");
    }
    // With no descriptor to wait on, this build of Tcl would refuse to wait for a signal alone.
    extern "C" fn never(_: TclChannel, _: c_int) {}
    api::Tcl_CreateFileHandler(descriptors::LIMIT, api::READABLE, never, None);
    Ok(interp)
}
