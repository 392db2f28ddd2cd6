//! The audit log: one JSON line for each decision, written before the decision takes effect.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use serde::Serialize;

use super::secrets::Masker;
use crate::base::digest::{Hash256, hex};
use crate::base::error::Error;
use crate::base::sync::lock;
use crate::base::text::shorten;
use crate::ending::limits::Limit;
use crate::ending::refusal::Refusal;
use crate::ending::stop::Stop;
use crate::os::run_handle::Handle;
use crate::os::stoppable::StoppableFile;

const MAX_FIELD: usize = 8 << 10;

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Verdict {
    Allowed,
    Denied,
    /// It was held for a prompt or a line ending that never came.
    Dropped,
}

/// What a line of the log says, apart from when and to which script.
pub(crate) struct Decision<'a> {
    pub verdict: Verdict,
    /// Such as `program`, `address`, `file`, `line` or `secret`.
    pub kind: &'a str,
    pub subject: &'a dyn Display,
    /// What is to be done with a file.
    pub usage: Option<&'a str>,
    /// The stream that a send is for.
    pub to: Option<&'a str>,
    /// The grant or the send rule that allowed it.
    pub rule: Option<&'a dyn Display>,
    /// Why it was not allowed.
    pub why: Option<&'a str>,
}

#[derive(Serialize)]
struct Line<'a> {
    time: String,
    script: &'a str,
    sha256: &'a str,
    decision: Verdict,
    kind: &'a str,
    subject: String,
    #[serde(rename = "use", skip_serializing_if = "Option::is_none")]
    usage: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    to: Option<String>,
    rule: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    why: Option<String>,
}

/// A run's audit log. The default is none, and then every method does nothing.
#[derive(Clone, Default)]
pub(crate) struct Audit(Option<Arc<Mutex<Log>>>);

struct Log {
    file: StoppableFile,
    path: PathBuf,
    /// The name and the hash of the script that is running now.
    script: String,
    sha256: String,
    masker: Masker,
    handle: Handle,
    /// How many more bytes this run may add, so that a script cannot fill the disk with denials.
    room: u64,
    /// Once this is set, the run is being cancelled and nothing more is allowed.
    failure: Option<Stop>,
}

impl Audit {
    pub fn open(path: &Path, masker: Masker, handle: Handle, room: u64) -> Result<Self, Error> {
        let opened = File::options()
            .append(true)
            .create(true)
            .mode(0o600)
            .open(path);
        let file = opened.map_err(Error::file("write the audit log", path))?;
        let log = Log {
            file: StoppableFile::new(file, &handle),
            path: path.into(),
            script: String::new(),
            sha256: String::new(),
            masker,
            handle,
            room,
            failure: None,
        };
        Ok(Self(Some(Arc::new(Mutex::new(log)))))
    }

    pub fn is_on(&self) -> bool {
        self.0.is_some()
    }

    /// The decisions that follow are about this script. Its start is the first, so that a log which
    /// cannot be written is found out before the script runs.
    pub fn begin_script(&self, name: &str, hash: Hash256) -> Result<(), Stop> {
        let Some(log) = &self.0 else { return Ok(()) };
        {
            let mut log = lock(log);
            log.script = log.masker.hide_text(name);
            log.sha256 = hex(&hash);
        }
        match self.allowed("script", &name, &"the operator") {
            Ok(()) => Ok(()),
            Err(_) => Err(Stop::Cancelled),
        }
    }

    /// If this fails, the action must not be taken.
    pub fn allowed(
        &self,
        kind: &str,
        subject: &dyn Display,
        grant: &dyn Display,
    ) -> Result<(), Refusal> {
        self.record(&Decision {
            verdict: Verdict::Allowed,
            kind,
            subject,
            usage: None,
            to: None,
            rule: Some(grant),
            why: None,
        })
    }

    /// Gives back the refusal, for the script.
    pub fn denied(&self, kind: &str, subject: &dyn Display, refusal: Refusal) -> Refusal {
        let recorded = self.record(&Decision {
            verdict: Verdict::Denied,
            kind,
            subject,
            usage: None,
            to: None,
            rule: None,
            why: Some(&refusal.message),
        });
        recorded.err().unwrap_or(refusal)
    }

    /// A failure also cancels the run, and `take_failure` then has the cause.
    pub fn record(&self, decision: &Decision) -> Result<(), Refusal> {
        let Some(log) = &self.0 else { return Ok(()) };
        let mut log = lock(log);
        if log.failure.is_none() {
            log.failure = log.append(decision).err();
        }
        if log.failure.is_some() {
            log.handle.cancel();
            return Err(Refusal::closed("the audit log cannot be written"));
        }
        Ok(())
    }

    /// For the end of the run.
    pub fn take_failure(&self) -> Option<Stop> {
        lock(self.0.as_ref()?).failure.take()
    }
}

impl Log {
    fn append(&mut self, decision: &Decision) -> Result<(), Stop> {
        let safe = |text: &str| shorten(self.masker.hide_text(text), MAX_FIELD);
        let line = Line {
            time: timestamp(SystemTime::now()),
            script: &self.script,
            sha256: &self.sha256,
            decision: decision.verdict,
            kind: decision.kind,
            subject: safe(&decision.subject.to_string()),
            usage: decision.usage,
            to: decision.to.map(safe),
            rule: decision.rule.map(|rule| safe(&rule.to_string())),
            why: decision.why.and_then(|why| why.lines().next()).map(safe),
        };
        let broken = |error| Stop::Broken(Error::file("write the audit log", &self.path)(error));
        let mut text = serde_json::to_vec(&line).map_err(|error| broken(io::Error::from(error)))?;
        text.push(b'\n');
        let Some(room) = self.room.checked_sub(text.len() as u64) else {
            return Err(Stop::Limit(Limit::Output));
        };
        self.room = room;
        // One write for each line, so that runs which share a log do not mix their lines.
        self.file.write_all(&text).map_err(broken)?;
        // A pipe may have been given up on, and a decision that is not in the log must not take effect.
        if self.file.is_abandoned() {
            self.handle.check()?;
        }
        Ok(())
    }
}

/// RFC 3339, in UTC, to the microsecond.
fn timestamp(time: SystemTime) -> String {
    let since = time
        .duration_since(SystemTime::UNIX_EPOCH)
        .unwrap_or_default();
    match tz::UtcDateTime::from_timespec(since.as_secs() as i64, 0) {
        Ok(utc) => format!(
            "{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:06}Z",
            utc.year(),
            utc.month(),
            utc.month_day(),
            utc.hour(),
            utc.minute(),
            utc.second(),
            since.subsec_micros()
        ),
        Err(_) => since.as_secs().to_string(),
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_time_is_written_as_rfc_3339() {
        let time = SystemTime::UNIX_EPOCH + Duration::from_micros(1_709_210_096_000_042);
        assert_eq!(timestamp(time), "2024-02-29T12:34:56.000042Z");
    }

    #[test]
    fn a_log_past_its_room_allows_nothing_more_and_cancels_the_run() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let handle = Handle::default();
        let audit = Audit::open(file.path(), Masker::default(), handle.clone(), 300).unwrap();
        assert!(audit.allowed("file", &"a", &"-A").is_ok());
        assert!(audit.allowed("file", &"b".repeat(300), &"-A").is_err());
        assert!(audit.allowed("file", &"c", &"-A").is_err());
        assert!(handle.check().is_err());
        assert!(matches!(audit.take_failure(), Some(Stop::Limit(_))));
        let written = std::fs::read_to_string(file.path()).unwrap();
        assert_eq!(written.lines().count(), 1);
    }
}
