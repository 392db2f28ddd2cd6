//! A screen as SVG.

use std::fmt::Write;

use super::rows::{BACKGROUND, Row, Span};

const CELL: (usize, usize) = (9, 18);
const MARGIN: usize = 12;
const STYLES: [(char, &str); 3] = [
    ('b', r#" font-weight="bold""#),
    ('f', r#" opacity="0.6""#),
    ('i', r#" font-style="italic""#),
];

pub(super) fn svg(rows: &[&Row]) -> String {
    let columns: usize = rows
        .first()
        .map_or(0, |row| row.iter().map(|span| span.1).sum());
    let (width, height) = (
        columns * CELL.0 + 2 * MARGIN,
        rows.len() * CELL.1 + 2 * MARGIN,
    );
    let (mut backgrounds, mut texts) = (String::new(), String::new());
    for (number, row) in rows.iter().enumerate() {
        let (mut x, y) = (MARGIN, MARGIN + number * CELL.1);
        for span @ Span(_, cells, _, background, _) in row.iter() {
            if background != BACKGROUND {
                let _ = writeln!(
                    backgrounds,
                    r#"<rect x="{x}" y="{y}" width="{}" height="{}" fill="{background}"/>"#,
                    cells * CELL.0,
                    CELL.1
                );
            }
            write_text(&mut texts, span, x, y + CELL.1 - 4);
            x += cells * CELL.0;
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

fn write_text(out: &mut String, Span(text, cells, colour, _, letters): &Span, x: usize, y: usize) {
    let lines: Vec<&str> = [('u', "underline"), ('s', "line-through")]
        .iter()
        .filter(|(letter, _)| letters.contains(*letter))
        .map(|line| line.1)
        .collect();
    let shown = if lines.is_empty() {
        text.trim_end_matches(' ')
    } else {
        text
    };
    if shown.is_empty() {
        return;
    }
    let mut style: String = STYLES
        .iter()
        .filter(|(letter, _)| letters.contains(*letter))
        .map(|style| style.1)
        .collect();
    style.extend(
        lines
            .first()
            .map(|_| format!(r#" text-decoration="{}""#, lines.join(" "))),
    );
    let length = (cells - (text.len() - shown.len())) * CELL.0;
    let escaped = shown
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace(' ', "\u{a0}");
    let _ = writeln!(
        out,
        r#"<text x="{x}" y="{y}" textLength="{length}" fill="{colour}"{style}>{escaped}</text>"#
    );
}
