//! The small commands.

use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use anyhow::{Result, bail};
use clap::CommandFactory;
use parley_host::approval::Request;
use parley_host::{Capture, Grants, Limits, Outcome, Policy, Run, Source, visible};
use parley_host::{project, view};

use crate::args::{BuildArgs, CastArgs, CheckArgs, Cli, LearnArgs, NewArgs, ViewArgs};
use crate::{approve, files, process, report, sandbox};

pub fn check(args: &CheckArgs) -> Result<u8> {
    let host = sandbox::host(args.engine.as_deref())?;
    let script = sandbox::load(&host, &args.script, &mut Policy::default())?;
    let outcome = Run::new(&script).check()?;
    report::outcome(&outcome);
    if outcome != Outcome::Exited(0) {
        return Ok(outcome.status());
    }
    let name = visible(script.name().as_bytes());
    let mut text = format!("{name} is a valid {}.\n", script.language().description());
    // Loading has emptied a pipe.
    let can_be_read_again = args.script.is_dir() || args.script.is_file();
    if can_be_read_again {
        let request = Request::read(&args.script)?;
        if request.is_stated() {
            text += &approve::list("It asks to:", &request.needs(Path::new(".")));
            text += "It gets no grant until `parley approve` has written a policy.\n";
        } else {
            text += "It asks for no grants, as it has no plugin.policy.\n";
        }
    }
    if args.imports {
        text += "With its engine, it imports:\n";
        for import in script.imports() {
            // A language's runtime links these whether or not it uses them, and the host refuses every call.
            if !import.starts_with("wasi:sockets/") {
                text += &format!("  {}\n", visible(import.as_bytes()));
            }
        }
    }
    io::stdout().write_all(text.as_bytes())?;
    Ok(0)
}

pub fn new(args: &NewArgs) -> Result<u8> {
    let script = project::create(args.lang, &args.dir)?;
    let folder = shell_word(&args.dir);
    let script = shell_word(&script);
    let next = if args.lang.is_compiled() {
        format!("parley build {folder} -o script.wasm\n  parley run script.wasm")
    } else {
        format!("parley run {script}")
    };
    writeln!(io::stdout(), "Wrote {script}. Try it:\n  {next} -- sh")?;
    Ok(0)
}

fn shell_word(path: &Path) -> String {
    let text = visible(path.as_os_str().as_encoded_bytes());
    if text
        .chars()
        .all(|c| c.is_alphanumeric() || "/._-".contains(c))
    {
        text
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

pub fn build(args: &BuildArgs) -> Result<u8> {
    if holds_other_than_wasm(&args.output)? {
        bail!(
            "{} exists and is not WebAssembly, so it is left alone",
            args.output.display()
        );
    }
    files::draft_for(&args.output)?;
    files::replace(&args.output, &project::build(&args.dir)?)?;
    report::note(&format!("wrote {}", args.output.display()));
    Ok(0)
}

fn holds_other_than_wasm(path: &Path) -> io::Result<bool> {
    if !path.is_file() {
        return Ok(false);
    }
    let mut start = Vec::new();
    std::fs::File::open(path)?.take(4).read_to_end(&mut start)?;
    Ok(!start.is_empty() && start != b"\0asm")
}

pub fn view(ViewArgs { recording, output }: &ViewArgs) -> Result<u8> {
    let has_extension = |own: &str| {
        output
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case(own))
    };
    if !["html", "htm", "svg"].into_iter().any(has_extension) || files::are_same(recording, output)
    {
        bail!(
            "-o names a .html page or a .svg picture to write, and {} is neither",
            output.display()
        );
    }
    files::draft_for(output)?;
    let timeline = view::Timeline::read(recording, None)?;
    let text = if has_extension("svg") {
        timeline.picture()
    } else {
        let mut item = view::Item::default();
        item.failure = timeline.failure.clone();
        item.timeline = Some(timeline);
        view::page(&recording.display().to_string(), "", &[item])?
    };
    files::replace(output, text.as_bytes())?;
    report::note(&format!("wrote {}", output.display()));
    Ok(0)
}

pub fn cast(args: &CastArgs) -> Result<u8> {
    let out = BufWriter::new(io::stdout().lock());
    match parley_host::write_asciicast(&args.recording, args.stream, out) {
        Ok(()) => Ok(0),
        Err(parley_host::Error::Io { cause, .. }) if cause.kind() == io::ErrorKind::BrokenPipe => {
            Ok(0)
        }
        Err(error) => Err(error.into()),
    }
}

pub fn learn(args: LearnArgs) -> Result<u8> {
    if args.output.metadata().is_ok_and(|found| found.len() > 0) {
        bail!(
            "{} exists already; remove it, or name another file",
            args.output.display()
        );
    }
    files::draft_for(&args.output)?;
    let script = sandbox::host(None)?.learner()?;
    let dialogue = Capture::default();
    let mut limits = Limits::default();
    limits.cpu = None;
    let run = Run::new(&script).arguments(args.command.iter().map(|word| word.to_string_lossy()));
    let run = run
        .given(Source::command(args.command))
        .grants(Grants::default().allow_interact())
        .limits(limits)
        .stdout(dialogue.clone());
    process::cancel_on_signals(run.handle());
    report::note("learning until the program ends, or you type Ctrl-]");
    match run.execute()? {
        Outcome::Exited(0) => {}
        Outcome::Failed(failure) => {
            report::error(&failure.message);
            return Ok(Outcome::Failed(failure).status());
        }
        other => {
            report::outcome(&other);
            return Ok(other.status());
        }
    }
    if let Err(error) = files::replace(&args.output, &dialogue.bytes()) {
        // The session cannot be had again, so what cannot be saved is shown.
        let _ = io::stdout().write_all(&dialogue.bytes());
        return Err(error);
    }
    report::note(&format!(
        "wrote {}; its first line says how to run it",
        args.output.display()
    ));
    Ok(0)
}

pub fn completions(shell: clap_complete::Shell) -> Result<u8> {
    // The generator panics on a write that fails.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "parley", &mut script);
    io::stdout().write_all(&script)?;
    Ok(0)
}

pub fn licenses() -> Result<u8> {
    io::stdout().write_all(include_bytes!("../../../guests/licenses.txt"))?;
    Ok(0)
}
