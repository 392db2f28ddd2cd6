//! The values of `click`, `drag` and `scroll`.

use super::model::{Action, Target};
use super::table::{Entry, Result, entries};

const TARGET: &str =
    r#"text on the screen, or a table such as { row = 0, column = 4 } or { text = "Save" }"#;

pub fn action(entry: &Entry) -> Result<Action> {
    match entry.key {
        "click" => {
            let buttons = ["left", "middle", "right"].map(|name| (name, name));
            let button =
                field(entry, "button").map_or(Ok("left"), |button| button.choice(&buttons))?;
            Ok(Action::Click(target(entry, "button")?, button))
        }
        "drag" => match &entry.items("a list of two places")?[..] {
            [start, end] => Ok(Action::Drag(target(start, "")?, target(end, "")?)),
            _ => Err(entry.fault("`drag` takes two places: where it starts, and where it ends")),
        },
        _ => {
            let count = field(entry, "notches").unwrap_or(*entry);
            let notches = count.integer().and_then(|notches| notches.try_into().ok());
            let notches = notches.ok_or_else(|| {
                count.wants(r#"a number such as 3 or -3, or { notches = 3, text = "List" }"#)
            })?;
            Ok(Action::Scroll(
                if entry.integer().is_some() {
                    Target::Cursor
                } else {
                    target(entry, "notches")?
                },
                notches,
            ))
        }
    }
}

fn field<'a>(entry: &Entry<'a>, key: &str) -> Option<Entry<'a>> {
    entries(entry.value.as_table()?)
        .into_iter()
        .find(|field| field.key == key)
}

/// `other` is the one further key that its table may have.
fn target(entry: &Entry, other: &str) -> Result<Target> {
    let Some(table) = entry.value.as_table() else {
        return if entry.value.is_str() {
            entry.template().map(Target::Text)
        } else {
            Err(entry.wants(TARGET))
        };
    };
    let number = |key| field(entry, key)?.integer()?.try_into().ok();
    match (
        entries(table)
            .iter()
            .filter(|field| field.key != other)
            .count(),
        field(entry, "text"),
        number("row").zip(number("column")),
    ) {
        (1, Some(text), _) => text.template().map(Target::Text),
        (2, _, Some((row, column))) => Ok(Target::Cell(row, column)),
        _ => Err(entry.fault(format!("a place is {TARGET}"))),
    }
}
