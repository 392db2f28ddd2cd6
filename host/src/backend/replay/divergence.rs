//! Says how a script differs from its recording.

use crate::backend::recording::{EntryKind, Opening};
use crate::base::text::visible;

const CONTEXT: usize = 60;

pub(super) fn quote(bytes: &[u8]) -> String {
    let more = if bytes.len() > 3 * CONTEXT { "..." } else { "" };
    format!(
        "\"{}\"{more}",
        visible(&bytes[..bytes.len().min(3 * CONTEXT)])
    )
}

pub(super) fn describe_opening(request: &Opening) -> String {
    match request {
        Opening::Given => "open the given stream".into(),
        Opening::Named(name) => format!("open the stream {name}"),
        Opening::Spawn(argv) => format!("start {argv:?}"),
        Opening::Connect(address) => format!("connect to {address}"),
        Opening::Interact(stream) => format!("hand stream {stream} to the user"),
        Opening::Pipe => "make a pipe".into(),
        Opening::Terminal => "make a terminal".into(),
        Opening::FarEnd => "open the other end".into(),
        Opening::UserInput => "open standard input".into(),
        Opening::UserTerminal => "open the user's terminal".into(),
        Opening::Signals => "handle signals".into(),
        Opening::Path(name) => format!("open {name}"),
        Opening::Find(name) => format!("look for the program {name}"),
    }
}

pub(super) fn describe_host_call(name: &str, argument: &str) -> String {
    format!(
        "call the application's {name} with {}",
        quote(argument.as_bytes())
    )
}

/// Whether two arguments are the same JSON. One in which something was masked stands for any.
pub(super) fn is_same_argument(recorded: &str, actual: &str) -> bool {
    let value = |json| serde_json::from_str::<serde_json::Value>(json).ok();
    recorded == actual || recorded.contains("***") || value(recorded) == value(actual)
}

/// A recorded action, of whose bytes `used` have been sent already.
pub(super) fn describe(action: &EntryKind, used: usize) -> String {
    match action {
        EntryKind::Open { request, .. } => describe_opening(request),
        EntryKind::Act { action, .. } => action.to_string(),
        EntryKind::HostCall { name, argument, .. } => describe_host_call(name, argument),
        EntryKind::Control { control, .. } => control.to_string(),
        EntryKind::Send {
            bytes,
            masked: None,
            ..
        } => format!("send {}", quote(&bytes.0[used..])),
        EntryKind::Send { bytes, .. } => format!("send {}", quote(&bytes.0)),
        _ => "nothing more".into(),
    }
}

/// Shows two sends one above the other, with a mark under the byte where they part.
pub(super) fn contrast(expected: &[u8], actual: &[u8]) -> String {
    let shared = expected
        .iter()
        .zip(actual)
        .take_while(|(a, b)| a == b)
        .count();
    let from = shared.saturating_sub(CONTEXT);
    let cut = if from > 0 { "..." } else { "" };
    let column = cut.len() + 1 + visible(&expected[from..shared]).chars().count();
    format!(
        "  expected: send {cut}{}\n  actual:   send {cut}{}\n                 {:column$}^ they part at byte {shared}",
        quote(&expected[from..]),
        quote(&actual[from..]),
        ""
    )
}
