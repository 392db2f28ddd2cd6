//! Shows results as they come, and sums them up.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use parley_host::view::{self, Timeline};
use parley_host::{Mismatch, visible};
use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::find::Test;
use crate::files;
use crate::report::{GREEN, RED, paint};

pub const KEPT_OUTPUT: usize = 32 << 10;
const SHOWN_LINES: usize = 40;
const SHOWN_WIDTH: usize = 500;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Live,
    Replayed,
    Recorded,
}

impl Mode {
    fn name(self) -> &'static str {
        match self {
            Self::Live => "live",
            Self::Replayed => "replayed",
            Self::Recorded => "recorded",
        }
    }
}

pub struct Verdict {
    pub mode: Mode,
    pub took: Duration,
    /// The status and the report.
    pub failure: Option<(u8, String)>,
    pub skipped: Option<String>,
    /// The end of a failed test's trace, with what it printed.
    pub output: Vec<u8>,
    pub timeline: Option<Timeline>,
    pub mismatch: Option<Mismatch>,
}

impl Verdict {
    /// The report, and then the conversation.
    fn explain(&self) -> Option<String> {
        let (_, report) = self.failure.as_ref()?;
        let mut text = String::new();
        for line in report.lines() {
            text += &visible(line.as_bytes());
            text += "\n";
        }
        let mut conversation = Vec::new();
        for line in self.output.split_inclusive(|&byte| byte == b'\n') {
            let line = line.strip_suffix(b"\n").unwrap_or(line);
            let line = visible(&line[..line.len().min(SHOWN_WIDTH)]);
            let is_attempt = line.starts_with('[') && line.contains("] try ");
            if !is_attempt {
                conversation.push(line);
            }
        }
        if !conversation.is_empty() {
            text += "  conversation:\n";
        }
        for line in &conversation[conversation.len().saturating_sub(SHOWN_LINES)..] {
            text += &format!("    {line}\n");
        }
        Some(text)
    }

    /// The report, and then what the test printed. A page's timeline has the trace's steps.
    fn explain_for_page(&self) -> Option<String> {
        let (_, report) = self.failure.as_ref()?;
        let mut lines = self.output.split(|&byte| byte == b'\n');
        if self.output.len() >= KEPT_OUTPUT {
            // The start of this line is gone.
            lines.next();
        }
        let mut printed = String::new();
        for line in lines.filter(|line| !line.is_empty() && !is_traced(line)) {
            printed += &format!("\n    | {}", visible(line));
        }
        if printed.is_empty() {
            return Some(report.clone());
        }
        Some(format!("{report}\n  it printed:{printed}"))
    }
}

/// None unless standard output is a terminal that can show one.
fn progress_bar(length: usize) -> Option<ProgressBar> {
    let bar = ProgressBar::with_draw_target(Some(length as u64), ProgressDrawTarget::stdout());
    if !io::stdout().is_terminal() || bar.is_hidden() {
        return None;
    }
    let style = ProgressStyle::with_template("[{bar:30}] {pos}/{len} {wide_msg}").ok()?;
    bar.set_style(style.progress_chars("=> "));
    bar.tick();
    Some(bar)
}

pub struct Results<'a> {
    tests: &'a [Test],
    /// Each with its index in `tests`, in the order in which they ended.
    verdicts: Vec<(usize, Verdict)>,
    began: Instant,
    progress: Option<ProgressBar>,
}

impl<'a> Results<'a> {
    pub fn new(tests: &'a [Test]) -> Self {
        Self {
            tests,
            verdicts: Vec::new(),
            began: Instant::now(),
            progress: progress_bar(tests.len()),
        }
    }

    pub fn add(&mut self, index: usize, verdict: Verdict) {
        let name = self.tests[index].name();
        let mode = verdict.mode.name();
        let text = match (&verdict.failure, verdict.explain()) {
            (Some((status, _)), Some(explanation)) => {
                let indented: String = explanation
                    .lines()
                    .map(|line| format!("     {line}\n"))
                    .collect();
                format!(
                    "{} {name} ({mode}, {:.2?}, status {status})\n{indented}",
                    paint("FAIL", RED, &io::stdout()),
                    verdict.took
                )
            }
            _ if let Some(reason) = &verdict.skipped => {
                format!("skip {name} ({})\n", visible(reason.as_bytes()))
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

    pub fn finish(mut self, junit: Option<&Path>, html: Option<&Path>) -> Result<u8> {
        if let Some(bar) = &self.progress {
            bar.finish_and_clear();
        }
        self.verdicts.sort_by_key(|(index, _)| *index);
        let mut passed = Vec::new();
        let mut failed = Vec::new();
        for (_, verdict) in &self.verdicts {
            if verdict.failure.is_some() {
                failed.push(verdict.mode);
            } else if verdict.skipped.is_none() {
                passed.push(verdict.mode);
            }
        }
        let skipped = self.verdicts.len() - passed.len() - failed.len();
        let mut summary = format!("{} passed, {} failed", passed.len(), failed.len());
        if skipped > 0 {
            summary += &format!(", {skipped} skipped");
        }
        let colour = if failed.is_empty() { GREEN } else { RED };
        let summary = paint(&summary, colour, &io::stdout());
        let counts = [
            count_modes("passed", &passed),
            count_modes("failed", &failed),
        ];
        let by_mode = counts.into_iter().flatten().collect::<Vec<_>>().join("; ");
        let details = if by_mode.is_empty() {
            String::new()
        } else {
            format!(" ({by_mode})")
        };
        let took = self.began.elapsed();
        let _ = writeln!(io::stdout(), "{summary} in {took:.2?}{details}");

        if let Some(path) = junit {
            files::replace(path, self.junit().to_string()?.as_bytes())?;
        }
        if let Some(path) = html {
            let page = view::page("Tests", &by_mode, &self.into_items())?;
            files::replace(path, page.as_bytes())?;
        }
        Ok(if failed.is_empty() { 0 } else { 1 })
    }

    fn into_items(self) -> Vec<view::Item> {
        let mut items = Vec::new();
        for (index, verdict) in self.verdicts {
            let mut item = view::Item::default();
            item.name = self.tests[index].name();
            item.detail = format!("{}, {:.2?}", verdict.mode.name(), verdict.took);
            item.failure = verdict.explain_for_page();
            item.timeline = verdict.timeline;
            item.mismatch = verdict.mismatch;
            item.skipped = verdict.skipped;
            items.push(item);
        }
        items
    }

    fn junit(&self) -> Report {
        let mut report = Report::new("parley");
        let mut suite = TestSuite::new("parley");
        for (index, verdict) in &self.verdicts {
            let mut status = TestCaseStatus::success();
            if let Some(reason) = &verdict.skipped {
                status = TestCaseStatus::skipped();
                status.set_message(visible(reason.as_bytes()));
            }
            if let (Some((code, _)), Some(explanation)) = (&verdict.failure, verdict.explain()) {
                status = TestCaseStatus::non_success(NonSuccessKind::Failure);
                status
                    .set_type(format!("status {code}"))
                    .set_message(explanation.lines().next().unwrap_or_default())
                    .set_description(&explanation);
            }
            let mut case = TestCase::new(self.tests[*index].name(), status);
            case.set_classname("parley").set_time(verdict.took);
            case.add_property(("mode", verdict.mode.name()));
            suite.add_test_case(case);
        }
        suite.set_time(self.began.elapsed());
        report.set_time(self.began.elapsed()).add_test_suite(suite);
        report
    }
}

/// Such as `5 passed: 4 replayed, 1 live`. None if there are none.
fn count_modes(word: &str, modes: &[Mode]) -> Option<String> {
    if modes.is_empty() {
        return None;
    }
    let replayed = modes.iter().filter(|mode| **mode == Mode::Replayed).count();
    let live = modes.len() - replayed;
    Some(format!(
        "{} {word}: {replayed} replayed, {live} live",
        modes.len()
    ))
}

/// Whether a line begins with the trace's time, as in `[  0.001234] `.
fn is_traced(line: &[u8]) -> bool {
    matches!(line, [b'[', _, _, _, b'.', _, _, _, _, _, _, b']', ..])
}
