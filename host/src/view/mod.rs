//! Something to look at: a recording as a page or a picture, and a suite's report.

// A link to the engine's own, so that a page shows what the script saw. The viewer needs only part of it.
#[allow(dead_code)]
mod emulator;
mod keys;
mod labels;
mod picture;
mod rows;
mod screens;
mod steps;
mod survey;
mod timeline;

use serde::Serialize;

use crate::base::error::Error;
use crate::output::snapshots::Mismatch;
pub use timeline::Timeline;

/// A browser still opens this much at once.
const LARGEST_PAGE: usize = 48 << 20;

/// A test, or a recording by itself.
#[derive(Default, Serialize)]
#[non_exhaustive]
pub struct Item {
    /// Its heading.
    pub name: String,
    /// What follows that, such as how it was run.
    pub detail: String,
    /// The report, if it failed.
    pub failure: Option<String>,
    /// The reason, for a test that was skipped.
    pub skipped: Option<String>,
    /// What happened, if that is known.
    pub timeline: Option<Timeline>,
    /// The snapshot that failed it.
    pub mismatch: Option<Mismatch>,
}

/// One HTML page, which needs no network.
pub fn page(title: &str, summary: &str, items: &[Item]) -> Result<String, Error> {
    let data = serde_json::json!({ "title": title, "summary": summary, "items": items, "palette": rows::palette() });
    // The page's script makes text nodes of it, and with no `<` it cannot end its element.
    let data = data.to_string().replace('<', "\\u003c");
    if data.len() > LARGEST_PAGE {
        return Err(Error::TooCostly(format!(
            "the page would be {} MiB, which is too large to open",
            data.len() >> 20
        )));
    }
    let script = concat!(
        include_str!("page/drawing.js"),
        include_str!("page/snapshots.js"),
        include_str!("page/player.js"),
        include_str!("page/main.js")
    );
    Ok(include_str!("page/page.html")
        .replace("/*style*/", include_str!("page/page.css"))
        .replace("/*script*/", &joined(script))
        .replace("/*data*/", &data))
}

/// The page's modules as one. Each imports on single lines, and only from those before it.
fn joined(modules: &str) -> String {
    let lines = modules.split_inclusive('\n');
    lines.filter(|line| !line.starts_with("import ")).collect()
}
