//! The values of `click`, `hover`, `drag` and `scroll`.

use super::model::{Action, Target};
use super::table::{Entry, Result, entries};

const TARGET: &str =
    r#"text on the screen, or a table such as { row = 0, column = 4 } or { text = "Save" }"#;
const MODIFIERS: [&str; 3] = ["ctrl", "alt", "shift"];

pub fn click(entry: &Entry) -> Result<Action> {
    let mut button = String::new();
    if let Some(modifiers) = entry.field("modifiers") {
        for word in modifiers.text()?.split(['-', '+']) {
            if !MODIFIERS.contains(&word) {
                return Err(
                    modifiers.wants(r#""ctrl", "alt" or "shift", or several as in "ctrl-shift""#)
                );
            }
            button += &format!("{word}-");
        }
    }
    button += match entry.field("button") {
        Some(name) => name.choice(&["left", "middle", "right"].map(|name| (name, name)))?,
        None => "left",
    };
    Ok(Action::Click(
        target(entry, &["button", "modifiers"])?,
        button,
    ))
}

pub fn hover(entry: &Entry) -> Result<Action> {
    Ok(Action::Click(target(entry, &[])?, "none".into()))
}

pub fn drag(entry: &Entry) -> Result<Action> {
    match &entry.items("a list of two places")?[..] {
        [start, end] => Ok(Action::Drag(target(start, &[])?, target(end, &[])?)),
        _ => Err(entry.fault("`drag` takes two places: where it starts, and where it ends")),
    }
}

pub fn scroll(entry: &Entry) -> Result<Action> {
    let count = entry.field("notches").unwrap_or(*entry);
    let Some(Ok(notches)) = count.integer().map(i16::try_from) else {
        return Err(count.wants(r#"a number such as 3 or -3, or { notches = 3, text = "List" }"#));
    };
    let at = match entry.integer() {
        Some(_) => Target::Cursor,
        None => target(entry, &["notches"])?,
    };
    Ok(Action::Scroll(at, notches))
}

/// `others` are the further keys that its table may have.
fn target(entry: &Entry, others: &[&str]) -> Result<Target> {
    if entry.value.is_str() {
        return entry.template().map(Target::Text);
    }
    let table = entry.value.as_table().ok_or_else(|| entry.wants(TARGET))?;
    let fields = entries(table);
    let own_keys = fields
        .iter()
        .filter(|field| !others.contains(&field.key))
        .count();
    let number = |key| entry.field(key)?.integer()?.try_into().ok();
    match (
        own_keys,
        entry.field("text"),
        number("row"),
        number("column"),
    ) {
        (1, Some(text), ..) => text.template().map(Target::Text),
        (2, _, Some(row), Some(column)) => Ok(Target::Cell(row, column)),
        _ => Err(entry.fault(format!("a place is {TARGET}"))),
    }
}
