//! The command line.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};
use parley_host::Language;
use parley_host::project::Template;
use parley_host::units::{parse_count_limit, parse_duration, parse_size_limit};

use crate::sending::SendingArgs;

const STATUSES: &str = "\
Example:
  parley run login.toml alice -- ssh router

Exit status:
  0, N  success, or the script's own status    124  an unhandled timeout
  1     the script failed                      125  a limit or a trap stopped the script
  2     bad usage, or an invalid script        126  an unhandled denial
  123   the replay diverged                    127  the program was not found";

/// Expect, with the script in a WebAssembly sandbox
#[derive(Parser)]
#[command(name = "parley", version, after_help = STATUSES)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

// Deferred, so that a start builds only the flags of the command that it runs.
#[derive(Subcommand)]
#[command(defer = true)]
pub enum Command {
    #[command(
        about = format!("Run a script: {}", Language::list_extensions("")),
        override_usage = "parley run [FLAGS] SCRIPT [ARG...] [-- COMMAND...]",
        after_help = "Examples:\n  parley run login.toml alice -- ssh router\n  parley run --allow-spawn sqlite3 --max-time 1m plugin.wasm"
    )]
    Run(Box<RunArgs>),
    /// Call one of a plugin's functions, and print its result as JSON
    #[command(
        override_usage = "parley call [FLAGS] SCRIPT FUNCTION [JSON] [-- COMMAND...]",
        after_help = "Example:\n  parley call backup.py get_config '{\"brief\": true}' -- ssh router"
    )]
    Call(Box<CallArgs>),
    /// Stand in for Tcl Expect, with its command line
    #[command(
        override_usage = "parley expect [FLAGS] [-dinNv] [-c COMMANDS] [[-f|-b] SCRIPT|-] [ARG...]",
        after_help = "Examples:\n  parley expect --allow-spawn ssh -f login.exp router\n  parley expect -A -c 'spawn date; expect eof'"
    )]
    Expect(Box<ExpectArgs>),
    /// Validate a script and say what it asks for, without running it
    #[command(after_help = "Example:\n  parley check login.toml")]
    Check(CheckArgs),
    /// Show what a plugin asks for, and write a policy that grants it to this version alone
    #[command(after_help = "Example:\n  parley approve backup.wasm -o backup.policy")]
    Approve(ApproveArgs),
    /// Write a small working project
    #[command(after_help = "Example:\n  parley new --lang python login")]
    New(NewArgs),
    /// Build a project into one .wasm
    #[command(after_help = "Example:\n  parley build login -o login.wasm")]
    Build(BuildArgs),
    #[command(
        about = format!("Run each NAME.test{}, against NAME.rec.jsonl if there is one", Language::list_extensions("")),
        override_usage = "parley test [FLAGS] [PATH...] [-- COMMAND...]",
        after_help = "Examples:\n  parley test --update --allow-spawn ssh tests\n  parley test --shard 1/4 --junit report.xml tests"
    )]
    Test(Box<TestArgs>),
    /// Write a recording as a page to step through, or its last screen as a picture
    #[command(
        after_help = "Examples:\n  parley view login.rec.jsonl -o login.html\n  parley view login.rec.jsonl -o login.svg"
    )]
    View(ViewArgs),
    /// Print a recording as asciicast, for asciinema's player
    #[command(after_help = "Example:\n  parley cast login.rec.jsonl > login.cast")]
    Cast(CastArgs),
    /// Work a program by hand once, and get a dialogue that repeats it
    #[command(
        after_help = "Ctrl-] stops before the program ends.\n\nExample:\n  parley learn -o login.toml -- ssh router"
    )]
    Learn(LearnArgs),
    /// Print a shell's completion script
    #[command(
        after_help = "Example:\n  parley completions bash > ~/.local/share/bash-completion/completions/parley"
    )]
    Completions { shell: clap_complete::Shell },
    /// Print the licences of the interpreters that are built in
    Licenses,
    /// For scripts/dist: write parley.lib into a folder
    #[command(hide = true)]
    Precompile { folder: PathBuf },
}

#[derive(Args)]
pub struct RunArgs {
    /// The script or a project's folder, then its arguments. After `--`, a program to start as its stream
    #[arg(value_name = "SCRIPT", required = true, trailing_var_arg = true, value_hint = ValueHint::FilePath)]
    pub words: Vec<OsString>,
    /// Give the script `--` and what follows as arguments, and start no program for it
    #[arg(long)]
    pub keep_dashes: bool,
    #[command(flatten)]
    pub flags: RunFlags,
}

#[derive(Args)]
pub struct CallArgs {
    /// The plugin, or a project's folder
    #[arg(value_hint = ValueHint::FilePath)]
    pub script: PathBuf,
    /// One of its functions
    pub function: String,
    /// The argument, as a JSON object
    #[arg(default_value = "{}")]
    pub json: String,
    #[command(flatten)]
    pub flags: RunFlags,
}

#[derive(Args)]
pub struct ExpectArgs {
    #[arg(skip)]
    pub words: Vec<OsString>,
    #[command(flatten)]
    pub flags: RunFlags,
}

#[derive(Args)]
pub struct RunFlags {
    #[command(flatten)]
    pub stream: StreamArgs,
    /// Descriptors that are already open, to read and to write
    #[arg(long, value_name = "R[,W]", group = "source", help_heading = "Stream", value_parser = parse_fds)]
    pub fd: Option<(i32, Option<i32>)>,
    #[command(flatten)]
    pub sandbox: SandboxArgs,
    /// Mirror the program's output to standard output
    #[arg(long, help_heading = "Watching")]
    pub echo: bool,
    /// Keep a transcript of the program's output
    #[arg(long, value_name = "FILE", help_heading = "Watching")]
    pub log: Option<PathBuf>,
    /// Show each read, send, try and match on standard error
    #[arg(long, help_heading = "Watching")]
    pub trace: bool,
    /// Record the run
    #[arg(long, value_name = "FILE", help_heading = "Watching")]
    pub record: Option<PathBuf>,
    /// Run against a recording: nothing is started, and no time is waited
    #[arg(
        long,
        value_name = "FILE",
        help_heading = "Watching",
        conflicts_with = "record"
    )]
    pub replay: Option<PathBuf>,
    /// After the run, write the least policy under which it would have worked
    #[arg(
        long,
        value_name = "FILE",
        help_heading = "Watching",
        conflicts_with = "replay"
    )]
    pub write_policy: Option<PathBuf>,
    #[command(flatten)]
    pub sending: SendingArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Stream")]
pub struct StreamArgs {
    #[arg(skip)]
    pub command: Option<Vec<OsString>>,
    /// Give the program after `--` pipes, and no terminal
    #[arg(long)]
    pub pipes: bool,
    /// Read a file, or with `-` standard input
    #[arg(long, value_name = "FILE", group = "source")]
    pub input: Option<PathBuf>,
    /// Connect to unix:PATH, tcp:HOST:PORT or telnet:HOST:PORT
    #[arg(long, value_name = "ADDR", group = "source")]
    pub connect: Option<String>,
    /// Open a serial device
    #[arg(long, value_name = "PATH", group = "source")]
    pub device: Option<PathBuf>,
    /// Another stream, by name: command:WORDS, pipes:WORDS, an address, device:PATH or file:PATH
    #[arg(long = "stream", value_name = "NAME=SOURCE")]
    pub named: Vec<String>,
    /// The device's speed [default: as it is]
    #[arg(long, value_name = "N")]
    pub baud: Option<u32>,
    /// Its data bits, from 5 to 8 [default: 8]
    #[arg(long, value_name = "N")]
    pub data_bits: Option<u8>,
    /// Its parity [default: none]
    #[arg(long)]
    pub parity: Option<Parity>,
    /// Its stop bits, 1 or 2 [default: 1]
    #[arg(long, value_name = "N")]
    pub stop_bits: Option<u8>,
    /// Its flow control [default: none]
    #[arg(long)]
    pub flow: Option<Flow>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Parity {
    None,
    Even,
    Odd,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Flow {
    None,
    #[value(aliases = ["xonxoff", "xon-xoff"])]
    Software,
    #[value(aliases = ["rtscts", "rts-cts"])]
    Hardware,
}

#[derive(Args)]
#[command(next_help_heading = "Grants")]
pub struct SandboxArgs {
    /// Let the script start this program
    #[arg(long, value_name = "PROG", value_hint = ValueHint::CommandName)]
    pub allow_spawn: Vec<String>,
    /// Let it connect to unix:PATH, tcp:HOST:PORT or telnet:HOST:PORT
    #[arg(long, value_name = "ADDR")]
    pub allow_connect: Vec<String>,
    /// Let it see whether this one path exists, and its size, mode and times
    #[arg(long, value_name = "PATH", value_hint = ValueHint::AnyPath)]
    pub allow_look: Vec<PathBuf>,
    /// Let it read a file, or in a folder
    #[arg(long, value_name = "PATH", value_hint = ValueHint::AnyPath)]
    pub allow_read: Vec<PathBuf>,
    /// Let it read in a folder, and import modules from it
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub modules: Vec<PathBuf>,
    /// Let it make, read and write a file or a folder
    #[arg(long, value_name = "PATH", value_hint = ValueHint::AnyPath)]
    pub allow_write: Vec<PathBuf>,
    /// Let it open a device, such as a serial line
    #[arg(long, value_name = "PATH", value_hint = ValueHint::AnyPath)]
    pub allow_device: Vec<PathBuf>,
    /// Let it read a variable, and pass it to or set it for its programs
    #[arg(long, value_name = "NAME")]
    pub allow_env: Vec<String>,
    /// Pass a variable to its programs, without letting the script read it
    #[arg(long, value_name = "NAME")]
    pub pass_env: Vec<String>,
    /// Let it ask for the names of the host and its users, the working folder and the window's size
    #[arg(long)]
    pub allow_system: bool,
    /// Let it read standard input
    #[arg(long)]
    pub allow_stdin: bool,
    /// Let it use your terminal, or hand a program to you
    #[arg(long)]
    pub allow_interact: bool,
    /// Grant everything
    #[arg(short = 'A', long)]
    pub allow_all: bool,
    /// Take grants and limits from a TOML file
    #[arg(long, value_name = "FILE")]
    pub policy: Option<PathBuf>,
    /// Hold the programs to the grants too
    #[arg(long)]
    pub confine: bool,
    /// Let what its programs leave in the background, such as a `nohup` service, outlive the run
    #[arg(long)]
    pub keep_background: bool,
    /// Let it send the value of this variable, without seeing it
    #[arg(long, value_name = "NAME")]
    pub secret: Vec<String>,
    /// Likewise, from a file
    #[arg(long, value_name = "NAME=PATH")]
    pub secret_file: Vec<String>,
    /// Mask this regex's groups, or else its whole match, in all that Parley writes
    #[arg(long, value_name = "REGEX")]
    pub redact: Vec<String>,
    /// Memory of the script and the engine together [default: 256MiB]
    #[arg(long, value_name = "SIZE", help_heading = "Limits", value_parser = parse_size_limit)]
    pub max_memory: Option<u64>,
    /// CPU time [default: 60s]
    #[arg(long, value_name = "TIME", help_heading = "Limits", value_parser = parse_limit)]
    pub max_cpu: Option<TimeLimit>,
    /// Bytes printed, and written to files [default: 256MiB]
    #[arg(long, value_name = "SIZE", help_heading = "Limits", value_parser = parse_size_limit)]
    pub max_output: Option<u64>,
    /// Programs and other streams open at once [default: 256]
    #[arg(long, value_name = "N", help_heading = "Limits", value_parser = parse_count_limit)]
    pub max_streams: Option<u32>,
    /// Wall time [default: never; for a test, 5m]
    #[arg(long, value_name = "TIME", help_heading = "Limits", value_parser = parse_limit)]
    pub max_time: Option<TimeLimit>,
    /// Have a recording hold what the script reads from files and writes to them
    #[arg(long, help_heading = "Options")]
    pub record_files: bool,
    /// Use this engine component in place of the embedded one
    #[arg(long, value_name = "FILE", help_heading = "Options")]
    pub engine: Option<PathBuf>,
}

#[derive(Clone, Copy)]
pub struct TimeLimit(pub Option<Duration>);

#[derive(Args)]
pub struct CheckArgs {
    #[arg(help = format!("A {} file", Language::list_extensions("")))]
    pub script: PathBuf,
    /// Check it against this engine component
    #[arg(long, value_name = "FILE")]
    pub engine: Option<PathBuf>,
    /// Also list the WebAssembly interfaces that it imports
    #[arg(long)]
    pub imports: bool,
}

#[derive(Args)]
pub struct ApproveArgs {
    /// A plugin's folder, or a .wasm that was built from one
    pub plugin: PathBuf,
    /// The policy to write. If it exists, only what has changed is shown
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// Approve without asking
    #[arg(short, long)]
    pub yes: bool,
}

#[derive(Args)]
pub struct NewArgs {
    /// The script's language
    #[arg(long, value_parser = template_parser())]
    pub lang: Template,
    /// Where to write it. No file is ever overwritten
    #[arg(value_hint = ValueHint::DirPath)]
    pub dir: PathBuf,
}

#[derive(Args)]
pub struct BuildArgs {
    /// The project's folder, or one script
    #[arg(default_value = ".")]
    pub dir: PathBuf,
    /// The component to write
    #[arg(short, long, value_name = "FILE", default_value = "script.wasm")]
    pub output: PathBuf,
}

#[derive(Args)]
pub struct TestArgs {
    /// Files, folders to look in, or FILE::NAME for one test of a file
    #[arg(value_name = "PATH", default_value = ".")]
    pub paths: Vec<PathBuf>,
    /// Ignore recordings
    #[arg(long)]
    pub live: bool,
    /// Run live, and write the recording and snapshots of each test that passes
    #[arg(long)]
    pub update: bool,
    /// How many tests to run at once [default: one for each CPU]
    #[arg(short, long, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
    /// Run only tests whose path or name holds this text
    #[arg(long, value_name = "TEXT")]
    pub filter: Option<String>,
    /// Run the I-th of N equal parts, counting from 1
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    pub shard: Option<(usize, usize)>,
    /// Write a JUnit XML report
    #[arg(long, value_name = "FILE")]
    pub junit: Option<PathBuf>,
    /// Write a report with a view of each failure
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Print each test's name, and run none
    #[arg(long)]
    pub list: bool,
    #[command(flatten)]
    pub stream: StreamArgs,
    #[command(flatten)]
    pub sandbox: SandboxArgs,
}

#[derive(Args)]
pub struct ViewArgs {
    /// A file written by --record, or by `parley test --update`
    pub recording: PathBuf,
    /// A .html or .svg file
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
}

#[derive(Args)]
pub struct CastArgs {
    /// A file written by --record
    pub recording: PathBuf,
    /// Show only this stream, counting from 0
    #[arg(long, value_name = "N")]
    pub stream: Option<u32>,
}

#[derive(Args)]
pub struct LearnArgs {
    /// The dialogue to write. It is never overwritten
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// The program to work, and its arguments
    #[arg(last = true, required = true)]
    pub command: Vec<OsString>,
}

pub fn parse() -> Command {
    let mut words: Vec<OsString> = std::env::args_os().collect();
    // As `#!/usr/bin/env parley` calls it.
    if let Some(word) = words.get(1)
        && word.as_encoded_bytes().contains(&b'/')
        && Path::new(word).is_file()
    {
        words.insert(1, "run".into());
    }
    // A script's own arguments are free-form, so clap cannot be left to find where Parley's end.
    let end_of_own = match words.get(1).and_then(|word| word.to_str()) {
        Some("run" | "call" | "test") => words.iter().position(|word| word == "--"),
        Some("expect") => Some(2 + count_own_flags(&words[2..])),
        _ => None,
    };
    let rest = words.split_off(end_of_own.unwrap_or(words.len()));
    let program = rest.get(1..).map(Vec::from);
    let mut command = Cli::parse_from(words).command;
    match &mut command {
        Command::Run(args) if args.keep_dashes => args.words.extend(rest),
        Command::Run(args) => args.flags.stream.command = program,
        Command::Call(args) => args.flags.stream.command = program,
        Command::Expect(args) => args.words = rest,
        Command::Test(args) => args.stream.command = program,
        _ => {}
    }
    command
}

/// How many of the words after `expect` are Parley's. Expect has no long flag, and no `-A`.
fn count_own_flags(words: &[OsString]) -> usize {
    let flags = RunFlags::augment_args(clap::Command::new("expect"));
    let takes_value = |name: &str| {
        let flag = flags
            .get_arguments()
            .find(|flag| flag.get_long() == Some(name));
        flag.is_some_and(|flag| flag.get_action().takes_values())
    };
    let mut count = 0;
    while let Some(word) = words.get(count).and_then(|word| word.to_str()) {
        count += match word.strip_prefix("--") {
            Some(name) if takes_value(name) => 2,
            Some(name) if !name.is_empty() => 1,
            None if word == "-A" || word == "-h" => 1,
            _ => break,
        };
    }
    count.min(words.len())
}

fn template_parser() -> impl TypedValueParser<Value = Template> {
    let value = |template: &Template| {
        PossibleValue::new(template.names()[0]).aliases(&template.names()[1..])
    };
    PossibleValuesParser::new(Template::ALL.iter().map(value)).try_map(|name| {
        Template::ALL
            .iter()
            .copied()
            .find(|template| template.names().contains(&name.as_str()))
            .ok_or("no such language")
    })
}

fn parse_limit(text: &str) -> Result<TimeLimit, parley_host::Error> {
    parse_duration(text).map(TimeLimit)
}

fn parse_fds(text: &str) -> Result<(i32, Option<i32>), &'static str> {
    let number = |text: &str| match text.parse() {
        Ok(fd @ 0..) => Ok(fd),
        _ => Err("write one descriptor's number, or two as in 3,4"),
    };
    match text.split_once(',') {
        Some((read, write)) => Ok((number(read)?, Some(number(write)?))),
        None => Ok((number(text)?, None)),
    }
}

fn parse_shard(text: &str) -> Result<(usize, usize), &'static str> {
    if let Some((index, count)) = text.split_once('/')
        && let (Ok(index), Ok(count)) = (index.parse(), count.parse())
        && (1..=count).contains(&index)
    {
        return Ok((index, count));
    }
    Err("write I/N, with I from 1 to N")
}
