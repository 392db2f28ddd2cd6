//! A screen as SVG.

use super::rows::{BACKGROUND, FOREGROUND, Row, Span};

const CELL_WIDTH: usize = 9;
const CELL_HEIGHT: usize = 18;
/// From the top of a cell.
const BASELINE: usize = 14;
const MARGIN: usize = 12;

pub(super) fn svg(rows: &[&Row]) -> String {
    let first_row = rows.first().map_or(&[][..], |row| &row[..]);
    let columns: usize = first_row.iter().map(|span| span.width).sum();
    let width = columns * CELL_WIDTH + 2 * MARGIN;
    let height = rows.len() * CELL_HEIGHT + 2 * MARGIN;
    let mut backgrounds = String::new();
    let mut texts = String::new();
    for (number, row) in rows.iter().enumerate() {
        let y = MARGIN + number * CELL_HEIGHT;
        let mut x = MARGIN;
        for span in *row {
            let length = span.width * CELL_WIDTH;
            if let Some(fill) = &span.background {
                backgrounds += &format!(
                    "<rect x=\"{x}\" y=\"{y}\" width=\"{length}\" height=\"{CELL_HEIGHT}\" fill=\"{fill}\"/>\n"
                );
            }
            texts += &text_element(span, x, y + BASELINE);
            x += length;
        }
    }
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}">
<rect width="100%" height="100%" rx="6" fill="{BACKGROUND}"/>
<g shape-rendering="crispEdges">
{backgrounds}</g>
<g font-family="'DejaVu Sans Mono', Menlo, Consolas, monospace" font-size="15" xml:space="preserve">
{texts}</g>
</svg>
"#
    )
}

/// Empty for a span that shows nothing.
fn text_element(span: &Span, x: usize, y: usize) -> String {
    let mut style = String::new();
    let mut lines = Vec::new();
    for attribute in &span.attributes {
        match *attribute {
            "bold" => style += r#" font-weight="bold""#,
            "faint" => style += r#" opacity="0.6""#,
            "italic" => style += r#" font-style="italic""#,
            "underline" => lines.push("underline"),
            "strikethrough" => lines.push("line-through"),
            _ => {}
        }
    }
    let mut shown = span.text.as_str();
    if lines.is_empty() {
        shown = shown.trim_end_matches(' ');
    } else {
        style += &format!(r#" text-decoration="{}""#, lines.join(" "));
    }
    if shown.is_empty() {
        return String::new();
    }
    let trimmed_blanks = span.text.len() - shown.len();
    let length = span.width.saturating_sub(trimmed_blanks) * CELL_WIDTH;
    let fill = span.colour.as_deref().unwrap_or(FOREGROUND);
    let escaped = shown
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace(' ', "\u{a0}");
    format!(
        "<text x=\"{x}\" y=\"{y}\" textLength=\"{length}\" fill=\"{fill}\"{style}>{escaped}</text>\n"
    )
}
