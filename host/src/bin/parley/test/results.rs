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
        ["live", "replayed", "recorded"][self as usize]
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
        let lines = self
            .output
            .split_inclusive(|&byte| byte == b'\n')
            .map(|line| line.strip_suffix(b"\n").unwrap_or(line));
        let lines = lines.map(|line| visible(&line[..line.len().min(SHOWN_WIDTH)]));
        let conversation: Vec<String> = lines
            .filter(|line| !(line.starts_with('[') && line.contains("] try ")))
            .collect();
        let mut text: String = report
            .lines()
            .map(|line| visible(line.as_bytes()) + "\n")
            .collect();
        text.extend(conversation.first().map(|_| "  conversation:\n"));
        text.extend(
            conversation[conversation.len().saturating_sub(SHOWN_LINES)..]
                .iter()
                .map(|line| format!("    {line}\n")),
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
        let bar = || {
            ProgressBar::with_draw_target(Some(tests.len() as u64), ProgressDrawTarget::stdout())
        };
        let progress = io::stdout()
            .is_terminal()
            .then(bar)
            .filter(|bar| !bar.is_hidden());
        if let (Some(bar), Ok(style)) = (
            &progress,
            ProgressStyle::with_template("[{bar:30}] {pos}/{len} {wide_msg}"),
        ) {
            bar.set_style(style.progress_chars("=> "));
            bar.tick();
        }
        Self {
            tests,
            verdicts: Vec::new(),
            began: Instant::now(),
            progress,
        }
    }

    pub fn add(&mut self, index: usize, verdict: Verdict) {
        let (name, mode) = (self.tests[index].name(), verdict.mode.name());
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
        self.progress.iter().for_each(ProgressBar::finish_and_clear);
        self.verdicts.sort_by_key(|(index, _)| *index);
        let failed = self
            .verdicts
            .iter()
            .filter(|(_, verdict)| verdict.failure.is_some())
            .count();
        let skipped = self
            .verdicts
            .iter()
            .filter(|(_, verdict)| verdict.skipped.is_some())
            .count();
        let mut summary = format!(
            "{} passed, {failed} failed",
            self.verdicts.len() - failed - skipped
        );
        summary.extend((skipped > 0).then(|| format!(", {skipped} skipped")));
        let by_mode = [("passed", false), ("failed", true)]
            .into_iter()
            .filter_map(|(word, failed)| self.count(word, failed));
        let by_mode = by_mode.collect::<Vec<_>>().join("; ");
        let _ = writeln!(
            io::stdout(),
            "{by_mode}\n{} in {:.2?}",
            paint(
                &summary,
                if failed == 0 { GREEN } else { RED },
                &io::stdout()
            ),
            self.began.elapsed()
        );
        if let Some(path) = junit {
            files::replace(path, self.junit().to_string()?.as_bytes())?;
        }
        if let Some(path) = html {
            files::replace(
                path,
                view::page("Tests", &by_mode, &self.into_items())?.as_bytes(),
            )?;
        }
        Ok((failed > 0).into())
    }

    /// Such as `5 passed: 4 replayed, 1 live`.
    fn count(&self, word: &str, has_failed: bool) -> Option<String> {
        let these = || {
            let ran = self
                .verdicts
                .iter()
                .map(|(_, verdict)| verdict)
                .filter(|verdict| verdict.skipped.is_none());
            ran.filter(|verdict| verdict.failure.is_some() == has_failed)
        };
        let replayed = these()
            .filter(|verdict| verdict.mode == Mode::Replayed)
            .count();
        these().next().map(|_| {
            format!(
                "{} {word}: {replayed} replayed, {} live",
                these().count(),
                these().count() - replayed
            )
        })
    }

    fn into_items(self) -> Vec<view::Item> {
        let item = |(index, verdict): (usize, Verdict)| {
            let mut item = view::Item::default();
            (item.name, item.detail) = (
                self.tests[index].name(),
                format!("{}, {:.2?}", verdict.mode.name(), verdict.took),
            );
            // The timeline has the trace's steps, with passwords masked too.
            let printed = verdict
                .output
                .split(|byte| *byte == b'\n')
                .skip((verdict.output.len() >= KEPT_OUTPUT).into())
                .filter(|line| !line.is_empty() && !is_traced(line));
            let printed: String = printed
                .map(|line| format!("\n    | {}", visible(line)))
                .collect();
            let heading = if printed.is_empty() {
                ""
            } else {
                "\n  it printed:"
            };
            item.failure = verdict
                .failure
                .map(|(_, report)| format!("{report}{heading}{printed}"));
            (item.timeline, item.mismatch) = (verdict.timeline, verdict.mismatch);
            item.skipped = verdict.skipped;
            item
        };
        self.verdicts.into_iter().map(item).collect()
    }

    fn junit(&self) -> Report {
        let (mut report, mut suite) = (Report::new("parley"), TestSuite::new("parley"));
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
            suite.add_test_case(case);
        }
        suite.set_time(self.began.elapsed());
        report.set_time(self.began.elapsed()).add_test_suite(suite);
        report
    }
}

/// Whether a line begins with the trace's time, as in `[  0.001234] `.
fn is_traced(line: &[u8]) -> bool {
    matches!(line, [b'[', _, _, _, b'.', _, _, _, _, _, _, b']', ..])
}
