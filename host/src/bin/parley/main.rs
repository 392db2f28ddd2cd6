//! The `parley` command: parses, calls the library, and maps the result to a status.

mod approve;
mod args;
mod call;
mod commands;
mod expect;
mod files;
#[allow(unsafe_code)]
mod process;
mod report;
mod run;
mod sandbox;
mod sending;
mod test;

use args::Command;

const BAD_USAGE: u8 = 2;
const INTERNAL_ERROR: u8 = 70;

fn main() {
    std::panic::set_hook(Box::new(|panic| {
        report::error(&format!(
            "internal error, which is a bug in Parley: {panic}"
        ))
    }));
    process::prepare();
    let status = match std::panic::catch_unwind(dispatch) {
        Ok(Ok(status)) => status,
        Ok(Err(error)) => report_failure(&error),
        Err(_) => INTERNAL_ERROR,
    };
    process::exit(status)
}

/// Gives the status to exit with.
fn report_failure(error: &anyhow::Error) -> u8 {
    // Only a write to standard output fails with a bare `io::Error` of this kind.
    if let Some(error) = error.downcast_ref::<std::io::Error>()
        && error.kind() == std::io::ErrorKind::BrokenPipe
    {
        return 0;
    }
    report::error(&format!("{error:#}"));
    if let Some(error) = error.downcast_ref::<parley_host::PluginError>() {
        return error.status();
    }
    error
        .downcast_ref()
        .map_or(BAD_USAGE, parley_host::Error::status)
}

fn dispatch() -> anyhow::Result<u8> {
    match args::parse() {
        Command::Run(args) => run::run(*args),
        Command::Call(args) => call::run(&args),
        Command::Expect(args) => expect::run(*args),
        Command::Check(args) => commands::check(&args),
        Command::Approve(args) => approve::run(&args),
        Command::New(args) => commands::new(&args),
        Command::Build(args) => commands::build(&args),
        Command::Test(args) => test::run(&args),
        Command::View(args) => commands::view(&args),
        Command::Cast(args) => commands::cast(&args),
        Command::Learn(args) => commands::learn(args),
        Command::Completions { shell } => commands::completions(shell),
        Command::Licenses => commands::licenses(),
        Command::Precompile { folder } => {
            sandbox::host(None)?.write_shipped_files(&folder)?;
            Ok(0)
        }
    }
}
