//! Runs `parley` in a folder of its own.

mod guests;
#[allow(unsafe_code)]
mod live;
mod manual;
mod release;
mod servers;
#[allow(unsafe_code)]
mod signals;
mod users;

use std::ffi::OsStr;
use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestRunner};

pub use guests::{component, guest, scenario_guests};
pub use live::Live;
pub use manual::{Block, blocks_of};
pub use release::Newcomer;
pub use servers::{Sshd, answer_one_line, serve};
pub use users::OrdinaryUser;

/// Long enough for a loaded machine to build a runtime.
pub const PATIENCE: Duration = Duration::from_secs(600);

pub fn repository(path: &str) -> String {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    format!("{}/{path}", root.display())
}

/// Something that cargo built beside this test.
pub fn built(path: &str) -> PathBuf {
    let path = std::env::current_exe()
        .unwrap()
        .ancestors()
        .nth(2)
        .unwrap()
        .join(path);
    assert!(
        path.exists(),
        "{} is missing: run scripts/test",
        path.display()
    );
    path
}

/// For tests that need many runs, and so stay in this process.
pub fn library_host() -> parley_host::Host {
    parley_host::Host::builder()
        .cache_folder(Some(repository("target/test-cache/parley").into()))
        .build()
        .unwrap()
}

/// A seeded property.
pub fn for_all<S: Strategy>(cases: u32, inputs: S, check: impl Fn(S::Value)) {
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let checked = TestRunner::new(config).run(&inputs, |input| {
        check(input);
        Ok(())
    });
    checked.unwrap();
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    #[allow(clippy::new_without_default)]
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder that any user can reach, with a copy of `parley`, and a `cache` for anyone to write in.
    pub fn with_public_parley() -> Self {
        let folder = Self::new();
        let binary = built("parley").display().to_string();
        folder
            .command("install", [&binary, "parley"])
            .ran()
            .prints("");
        folder.sh("chmod 755 . && mkdir -m 1777 cache").prints("");
        folder
    }

    pub fn path(&self, name: &str) -> String {
        let path = self.0.path().canonicalize().unwrap().join(name);
        // An empty name would otherwise leave a slash at the end.
        path.components().as_path().display().to_string()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(Path::new(&self.path(name)).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn write_program(&self, name: &str, contents: &str) -> &Self {
        // Another thread's fork could hold a file that this one wrote open, and so keep it from
        // running. So `install` writes the program.
        let draft = tempfile::NamedTempFile::new().unwrap();
        fs::write(&draft, contents).unwrap();
        let mut install = self.command("install", ["-D", "-m", "755"]);
        install.arg(draft.path()).arg(name).ran().prints("");
        self
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.path(name)).unwrap()).into()
    }

    pub fn has(&self, name: &str) -> bool {
        Path::new(&self.path(name)).exists()
    }

    pub fn command(
        &self,
        program: impl AsRef<OsStr>,
        args: impl IntoIterator<Item = impl AsRef<OsStr>>,
    ) -> Command {
        let tools = [
            built("").display().to_string(),
            repository("target/tools/venv/bin"),
            repository("target/tools/node_modules/.bin"),
        ];
        let mut command = Command::new(program);
        command
            .args(args)
            .current_dir(self.path(""))
            .stdin(Stdio::null());
        command.env(
            "PATH",
            format!("{}:{}", tools.join(":"), std::env::var("PATH").unwrap()),
        );
        command
            .env("XDG_CACHE_HOME", repository("target/test-cache"))
            .env("TERM", "xterm")
            .env("LANG", "C.UTF-8");
        command
            .env_remove("COLORTERM")
            .env_remove("LC_ALL")
            .env_remove("NO_COLOR")
            .env_remove("RUST_BACKTRACE");
        signals::restore_defaults(&mut command);
        command
    }

    pub fn parley(&self, args: &[&str]) -> Command {
        self.command(built("parley"), args)
    }

    /// `parley run`.
    pub fn run(&self, args: &[&str]) -> Ran {
        self.parley(&[&["run"], args].concat()).ran()
    }

    /// Runs a script against a shell command.
    pub fn converse(&self, name: &str, script: &str, sh: &str) -> Ran {
        self.write(name, script).run(&[name, "--", "sh", "-c", sh])
    }

    pub fn sh(&self, line: &str) -> Ran {
        self.command("sh", ["-c", line]).ran()
    }
}

#[derive(Debug, PartialEq, Eq)]
pub struct Ran {
    /// Negative for a signal.
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

pub trait Runs {
    fn ran(&mut self) -> Ran;
}

impl Runs for Command {
    fn ran(&mut self) -> Ran {
        let child = self
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let pid = child.id();
        let (sender, receiver) = std::sync::mpsc::channel();
        std::thread::spawn(move || sender.send(child.wait_with_output().unwrap()));
        let output = receiver.recv_timeout(PATIENCE).unwrap_or_else(|_| {
            signal(pid, nix::sys::signal::SIGKILL);
            panic!("{self:?} did not end")
        });
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Ran {
            status: status_of(output.status),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn prints(&self, stdout: &str) -> &Self {
        assert_eq!(
            (self.status, self.stdout.as_str()),
            (0, stdout),
            "{}",
            self.stderr
        );
        self
    }

    /// Asserts the status, and that each text is in standard output or error.
    #[track_caller]
    pub fn says(&self, status: i32, texts: &[&str]) -> &Self {
        let start = self.stdout.len().saturating_sub(8000);
        let end_of_stdout = &self.stdout[self.stdout.floor_char_boundary(start)..];
        let all = format!("{end_of_stdout}{}", self.stderr);
        assert!(
            self.status == status && texts.iter().all(|text| all.contains(text)),
            "wanted {status} and {texts:?}, got {}:\n{all}",
            self.status
        );
        assert!(!all.contains("internal error"), "{all}");
        self
    }

    #[track_caller]
    pub fn lacks(&self, text: &str) -> &Self {
        assert!(
            !self.stdout.contains(text) && !self.stderr.contains(text),
            "{text:?} is in {self:?}"
        );
        self
    }
}

pub fn pid_in(text: &str) -> u32 {
    let pattern = regex::Regex::new(r"pid (\d+)").unwrap();
    let Some(found) = pattern.captures(text) else {
        panic!("no pid in {text}");
    };
    found[1].parse().unwrap()
}

fn status_of(status: std::process::ExitStatus) -> i32 {
    status.code().unwrap_or_else(|| -status.signal().unwrap())
}

pub fn signal(pid: u32, signal: nix::sys::signal::Signal) {
    let _ = nix::sys::signal::kill(nix::unistd::Pid::from_raw(pid as i32), signal);
}

/// An orphan may stay a zombie where nothing reaps.
pub fn is_running(pid: u32) -> bool {
    fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}

pub fn is_reaped(pid: u32) -> bool {
    !Path::new(&format!("/proc/{pid}")).exists()
}

#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < PATIENCE / 5, "never happened: {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}
