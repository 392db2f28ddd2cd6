//! Runs Tcl Expect scripts, which `docs/tcl.md` describes. This is Expect's `main`.
//!
//! `parley-posix` answers the system calls. The modules here are what is added to Tcl and Expect, or
//! replaced in them. `build.rs` lists the symbols that lead to each `hook_…`.

#![allow(unsafe_code, reason = "it is what C calls, and calls C")]

mod api;
mod application;
mod bindings;
mod command_file;
mod commands;
mod ending;
mod environment;
mod exec;
mod files;
mod given;
mod interps;
mod json;
mod library;
mod lines;
mod platform;
mod plugin;
mod refusals;
mod socket;
mod spawn;
mod syntax;
mod wide;

use std::cell::Cell;
use std::ffi::{c_int, c_void};

use parley_posix::c::{self, Text};
use parley_posix::wit::invocation;
use parley_posix::wit::types::{ErrorKind, Failure};
use parley_posix::{built_in, descriptors, probing, variables, working_folder};

use api::{Interp, OK, Obj, OwnedObj, TclChannel};
use bindings::failure;

unsafe extern "C" {
    /// The script, if it is read a command at a time.
    safe static exp_cmdfile: Cell<*mut c_void>;
    /// Otherwise its name, which is one of the arguments.
    safe static exp_cmdfilename: Cell<Text<'static>>;
    safe fn Tcl_FindExecutable(path: Text);
    safe fn Tcl_CreateInterp() -> Interp;
    safe fn Tcl_Init(interp: Interp) -> c_int;
    safe fn Expect_Init(interp: Interp) -> c_int;
    safe fn exp_interpret_cmdfilename(interp: Interp, name: Text) -> c_int;
    safe fn exp_interpreter(interp: Interp, at_eof: Option<Obj>) -> c_int;
    fn exp_parse_argv(interp: Interp, count: c_int, words: *mut Text<'static>);
    fn exp_interpret_cmdfile(interp: Interp, file: *mut c_void) -> c_int;
}

/// Not `parley::script!`, which would look at the working folder through WASI.
struct Component;

impl parley::__private::Guest for Component {
    fn run() -> Result<u8, Failure> {
        main()
    }
}

impl bindings::functions::Guest for Component {
    fn load() -> Result<Vec<String>, Failure> {
        let interp = start()?;
        let name = invocation::script_name();
        supply_script(&name, invocation::source_bytes());
        parse_command_line(interp, script_line(&name));
        plugin::load(interp, &name)
    }

    fn call(name: String, argument: String) -> Result<String, Failure> {
        plugin::call(&name, &argument)
    }

    fn unload() -> Result<(), Failure> {
        plugin::unload();
        Ok(())
    }
}

parley::__private::export!(Component with_types_in parley::__private);
bindings::export_functions!(Component);

/// Expect's command line for a script and its arguments, in which nothing is taken for a flag.
fn script_line(name: &str) -> Vec<String> {
    let start = vec!["--".into(), name.into(), "--".into()];
    [start, invocation::arguments()].concat()
}

fn main() -> Result<u8, Failure> {
    let name = invocation::script_name();
    let source = invocation::source_bytes();
    let interp = start()?;
    if invocation::check_only() {
        let Err(fault) = syntax::check(interp, &source) else {
            return Ok(0);
        };
        let location = format!("{name}:{}", fault.line);
        return Err(Failure {
            location,
            ..failure(ErrorKind::Invalid, "", fault.cause)
        });
    }
    let own_line = invocation::interpreter_arguments();
    if own_line.is_none() || !source.is_empty() {
        supply_script(&name, source);
    }
    parse_command_line(interp, own_line.unwrap_or_else(|| script_line(&name)));
    let code = run(interp);
    // A script may have its own `exit`, and that may return.
    interp.eval(&c::string(format!("exit {code}")));
    ending::exit(0)
}

fn start() -> Result<Interp, Failure> {
    let interp = probing::probe(make_interp)?;
    environment::note_those_that_shaped_the_start();
    Ok(interp)
}

fn make_interp() -> Result<Interp, Failure> {
    // Tells the host that it need not guess which variables are read.
    invocation::note_variable("");
    variables::install();
    descriptors::open_standard();
    library::install();
    Tcl_FindExecutable(Text::new(c"/usr/bin/expect"));
    let interp = Tcl_CreateInterp();
    environment::set_main(interp);
    interp.set_global(c"tcl_library", &c::string(library::ROOT));
    if Tcl_Init(interp) != OK || Expect_Init(interp) != OK {
        let message = format!("Tcl could not start: {}", interp.result().to_string_lossy());
        return Err(failure(ErrorKind::Failed, "", message));
    }
    commands::install(interp);
    application::install(interp);
    plugin::install(interp);
    given::install();
    if invocation::is_recording() {
        lines::install(interp);
    }
    for folder in invocation::module_folders() {
        interp.append_to_global_list(c"auto_path", &api::internal(folder));
        interp.eval(c"catch {tcl::tm::path add [lindex $auto_path end]}");
    }
    // With no descriptor to wait on, this build of Tcl would refuse to wait for a signal alone.
    extern "C" fn never(_: Option<TclChannel>, _: c_int) {}
    api::Tcl_CreateFileHandler(descriptors::LIMIT, api::READABLE, never, None);
    Ok(interp)
}

/// The host has read the script, so Expect needs no grant to.
fn supply_script(name: &str, source: Vec<u8>) {
    let native_name = OwnedObj::new(&c::string(name)).get().native_path();
    let folder = working_folder::get().unwrap_or_default();
    built_in::set_script(&folder, native_name.unwrap_or_else(|| name.into()), source);
}

/// This also runs each `-c`, and the start-up files.
fn parse_command_line(interp: Interp, line: Vec<String>) {
    let mut argv = vec![Text::new(c"expect")];
    for word in line {
        argv.push(Text::new(Box::leak(c::string(word).into_boxed_c_str())));
    }
    let count = argv.len() as c_int;
    argv.push(Text::NULL);
    // SAFETY: there are that many, and then null. Expect keeps pointers to them, and they are never freed.
    unsafe { exp_parse_argv(interp, count, argv.leak().as_mut_ptr()) };
}

fn run(interp: Interp) -> c_int {
    if ending::is_interactive() {
        exp_interpreter(interp, None);
        return OK;
    }
    if !exp_cmdfile.get().is_null() {
        // SAFETY: Expect opened it.
        return unsafe { exp_interpret_cmdfile(interp, exp_cmdfile.get()) };
    }
    match exp_cmdfilename.get().get() {
        Some(name) => exp_interpret_cmdfilename(interp, Text::new(name)),
        None => OK,
    }
}
