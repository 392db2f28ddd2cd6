//! `parley run`.

use std::ffi::OsString;
use std::path::Path;

use anyhow::{Context, Result, bail};
use clap::Args;
use parley_host::{FailureKind, Host, Language, Outcome, Policy, Run, Script, Testing, UsedGrants};

use crate::args::{RunArgs, RunFlags};
use crate::{files, process, report, sandbox, sending};

pub fn run(RunArgs { words, flags, .. }: RunArgs) -> Result<u8> {
    let (path, words) = words.split_first().context("name a script")?;
    execute(&flags, &as_text(words)?, |host, policy| {
        sandbox::load(host, Path::new(path), policy)
    })
}

pub fn as_text(words: &[OsString]) -> Result<Vec<&str>> {
    words
        .iter()
        .map(|word| {
            word.to_str()
                .with_context(|| format!("the argument {word:?} is not UTF-8"))
        })
        .collect()
}

pub fn execute(
    args: &RunFlags,
    arguments: &[&str],
    load: impl FnOnce(&Host, &mut Policy) -> Result<Script, parley_host::Error>,
) -> Result<u8> {
    execute_with(args, arguments, load, |run| Ok(run.execute()?))
}

/// Makes a run from the flags, has `perform` take it to its end, and reports on it.
pub fn execute_with(
    args: &RunFlags,
    arguments: &[&str],
    load: impl FnOnce(&Host, &mut Policy) -> Result<Script, parley_host::Error>,
    perform: impl FnOnce(Run) -> Result<Outcome>,
) -> Result<u8> {
    // First, while no descriptor of Parley's own can have taken the number.
    let fds = args.fd.map(|(read, write)| process::adopt_fds(read, write));
    let source = args.stream.source(fds)?;
    let mut policy = args.sandbox.policy()?;
    let (secrets, all_secrets) = sandbox::secrets(&policy);
    if args.sandbox.record_files && args.record.is_none() && args.replay.is_none() {
        bail!("--record-files goes with --record FILE");
    }
    if args.replay.is_none() {
        all_secrets?;
        args.stream.check_input()?;
    }
    let host = sandbox::host(args.sandbox.engine.as_deref())?;
    let script = load(&host, &mut policy)?;
    let login = args.sending.load_login(&host, &mut policy)?;
    sending::warn_of_wide_rules(&policy);
    refuse_overwriting(args, &policy, Path::new(script.name()))?;
    process::make_room_for(policy.limits.streams.into());

    let log = args.log.as_deref().map(files::Log::open).transpose()?;
    let mut run = Run::new(&script)
        .arguments(arguments.iter().copied())
        .secrets(secrets)
        .record_files(policy.record_files)
        .echo(args.echo)
        .trace(args.trace);
    if let Some(name) = Language::test_name(script.name().as_ref()) {
        let testing = Testing::snapshots_only(&Path::new(script.name()).with_file_name(name));
        for (name, value) in testing.terminal_variables() {
            policy.grants = policy.grants.override_variable(name, value.as_deref());
        }
        run = run.testing(&testing);
    }
    run = run.grants(policy.grants).limits(policy.limits);
    run = args.sending.apply(run, login.as_ref());
    if let Some(source) = source {
        run = run.given(source);
    }
    run = args.stream.add_named(run)?;
    if let (Some(log), Some(path)) = (&log, &args.log) {
        run = match log.as_pipe() {
            Some(pipe) => run.log_to_pipe(pipe),
            None => run.log(log.clone()),
        };
        if let Some(file) = log.reopened(path) {
            run = run.log_file(file);
        }
    }
    if let Some(path) = &args.record {
        run = run.record(path);
    }
    if let Some(path) = &args.replay {
        run = run.replay(path);
    }
    let used = UsedGrants::default();
    if let Some(path) = &args.write_policy {
        files::draft_for(path)?;
        run = run.follow_grants(&used);
    }
    process::cancel_on_signals(run.handle());
    let outcome = perform(run)?;
    // Expect answers a signal with an ordinary exit.
    if script.language() != Language::Tcl || outcome == Outcome::Cancelled {
        process::blame_handled_signal(&outcome);
    }

    let is_invalid =
        matches!(&outcome, Outcome::Failed(failure) if failure.kind == FailureKind::Invalid);
    if !is_invalid && let Some(log) = &log {
        log.start();
    }
    report::outcome(&outcome);
    if let Some(path) = &args.write_policy {
        write_policy(path, &used, &script, &outcome)?;
    }
    if outcome.status() != 0 || script.language() == Language::Dialogue {
        note_late_flags(arguments);
    }
    // The process is about to end, and unmapping the compiled code first would only take time.
    std::mem::forget((host, script, login));
    Ok(outcome.status())
}

fn write_policy(path: &Path, used: &UsedGrants, script: &Script, outcome: &Outcome) -> Result<()> {
    if !matches!(outcome, Outcome::Exited(_)) {
        report::note(&format!(
            "{} was not written, as the script did not run to its end",
            path.display()
        ));
        return Ok(());
    }
    let is_component =
        script.language() == Language::Component && Path::new(script.name()).is_file();
    let contents = if is_component {
        Host::read(script.name().as_ref())?
    } else {
        Vec::new()
    };
    files::replace(path, used.policy(path, &contents).as_bytes())?;
    report::note(&format!("wrote {}", path.display()));
    for warning in used.warnings(path, &contents) {
        report::note(&format!("warning: {warning}"));
    }
    Ok(())
}

fn refuse_overwriting(args: &RunFlags, policy: &Policy, script: &Path) -> Result<()> {
    let sandbox = &args.sandbox;
    let named = [
        &args.stream.input,
        &args.replay,
        &sandbox.policy,
        &sandbox.engine,
        &args.sending.login,
    ]
    .into_iter()
    .flatten()
    .map(Path::new);
    let secret_files = policy.secret_files.iter().map(|(_, path)| path.as_path());
    let mut inputs: Vec<&Path> = named.chain(secret_files).chain([script]).collect();
    for (flag, output) in [
        ("--audit", &args.sending.audit),
        ("--log", &args.log),
        ("--record", &args.record),
        ("--write-policy", &args.write_policy),
    ] {
        let Some(output) = output else { continue };
        if inputs.iter().any(|input| files::are_same(input, output)) {
            bail!(
                "{flag} would overwrite {}, which this run also uses",
                output.display()
            );
        }
        inputs.push(output);
    }
    Ok(())
}

fn note_late_flags(arguments: &[&str]) {
    let is_flag = |word: &&&str| {
        let name = word
            .strip_prefix("--")
            .and_then(|rest| rest.split('=').next());
        let flags = || RunFlags::augment_args(clap::Command::new("run"));
        **word == "-A"
            || (name.is_some() && flags().get_arguments().any(|flag| flag.get_long() == name))
    };
    if let Some(flag) = arguments.iter().find(is_flag) {
        report::note(&format!(
            "{flag} came after the script's name, so it was the script's argument; Parley's flags go before"
        ));
    }
}
