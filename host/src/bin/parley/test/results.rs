//! Shows results as they come, and sums them up.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use parley_host::visible;
use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::find::Test;
use crate::files;
use crate::report::{GREEN, RED, paint};

const SHOWN_LINES: usize = 40;
const SHOWN_WIDTH: usize = 500;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Live,
    Replayed,
    Recorded,
}

pub struct Verdict {
    pub mode: Mode,
    pub took: Duration,
    /// The status and the report.
    pub failure: Option<(u8, String)>,
    /// The end of a failed test's trace, with what it printed.
    pub output: Vec<u8>,
}

impl Verdict {
    /// The report, and then the conversation.
    fn explain(&self) -> Option<String> {
        let (_, report) = self.failure.as_ref()?;
        let lines =
            self.output.split_inclusive(|&byte| byte == b'\n').map(|line| line.strip_suffix(b"\n").unwrap_or(line));
        let lines = lines.map(|line| visible(&line[..line.len().min(SHOWN_WIDTH)]));
        let conversation: Vec<String> =
            lines.filter(|line| !(line.starts_with('[') && line.contains("] try "))).collect();
        let mut text: String = report.lines().map(|line| visible(line.as_bytes()) + "\n").collect();
        text.extend(conversation.first().map(|_| "  conversation:\n"));
        text.extend(
            conversation[conversation.len().saturating_sub(SHOWN_LINES)..].iter().map(|line| format!("    {line}\n")),
        );
        Some(text)
    }
}

pub struct Results<'a> {
    tests: &'a [Test],
    verdicts: Vec<(usize, Verdict)>,
    began: Instant,
    progress: Option<ProgressBar>,
}

impl<'a> Results<'a> {
    pub fn new(tests: &'a [Test]) -> Self {
        let bar = || ProgressBar::with_draw_target(Some(tests.len() as u64), ProgressDrawTarget::stdout());
        let progress = io::stdout().is_terminal().then(bar).filter(|bar| !bar.is_hidden());
        if let (Some(bar), Ok(style)) = (&progress, ProgressStyle::with_template("[{bar:30}] {pos}/{len} {wide_msg}")) {
            bar.set_style(style.progress_chars("=> "));
            bar.tick();
        }
        Self { tests, verdicts: Vec::new(), began: Instant::now(), progress }
    }

    pub fn add(&mut self, index: usize, verdict: Verdict) {
        let (name, mode) = (self.tests[index].name(), ["live", "replayed", "recorded"][verdict.mode as usize]);
        let text = match (&verdict.failure, verdict.explain()) {
            (Some((status, _)), Some(explanation)) => {
                let indented: String = explanation.lines().map(|line| format!("     {line}\n")).collect();
                format!(
                    "{} {name} ({mode}, {:.2?}, status {status})\n{indented}",
                    paint("FAIL", RED, &io::stdout()),
                    verdict.took
                )
            }
            _ if self.progress.is_some() => String::new(),
            _ => format!("ok   {name} ({mode}, {:.2?})\n", verdict.took),
        };
        // With no reader, the status and the report still count.
        let show = || _ = io::stdout().write_all(text.as_bytes());
        match &self.progress {
            Some(bar) if !text.is_empty() => bar.suspend(show),
            _ => show(),
        }
        if let Some(bar) = &self.progress {
            bar.set_message(name);
            bar.inc(1);
        }
        self.verdicts.push((index, verdict));
    }

    pub fn finish(mut self, junit: Option<&Path>) -> Result<u8> {
        self.progress.iter().for_each(ProgressBar::finish_and_clear);
        self.verdicts.sort_by_key(|(index, _)| *index);
        let failed = self.verdicts.iter().filter(|(_, verdict)| verdict.failure.is_some()).count();
        let summary = format!("{} passed, {failed} failed", self.verdicts.len() - failed);
        let _ = writeln!(
            io::stdout(),
            "{} in {:.2?}",
            paint(&summary, if failed == 0 { GREEN } else { RED }, &io::stdout()),
            self.began.elapsed()
        );
        if let Some(path) = junit {
            files::replace(path, self.junit().to_string()?.as_bytes())?;
        }
        Ok((failed > 0).into())
    }

    fn junit(&self) -> Report {
        let (mut report, mut suite) = (Report::new("parley"), TestSuite::new("parley"));
        for (index, verdict) in &self.verdicts {
            let mut status = TestCaseStatus::success();
            if let (Some((code, _)), Some(explanation)) = (&verdict.failure, verdict.explain()) {
                status = TestCaseStatus::non_success(NonSuccessKind::Failure);
                status
                    .set_type(format!("status {code}"))
                    .set_message(explanation.lines().next().unwrap_or_default())
                    .set_description(&explanation);
            }
            let mut case = TestCase::new(self.tests[*index].name(), status);
            case.set_classname("parley").set_time(verdict.took);
            suite.add_test_case(case);
        }
        suite.set_time(self.began.elapsed());
        report.set_time(self.began.elapsed()).add_test_suite(suite);
        report
    }
}
