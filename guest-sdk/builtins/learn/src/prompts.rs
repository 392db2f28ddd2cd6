//! What a prompt's words say about secrets.

const SECRET_WORDS: [&str; 7] = [
    "passphrase",
    "password",
    "passcode",
    "secret",
    "token",
    "pin",
    "otp",
];
/// After one of those, these still ask for the secret itself, and `length` or `file` do not.
const FOLLOWING_WORDS: [&str; 6] = ["for", "of", "again", "to", "key", "empty"];
const AGAIN_WORDS: [&str; 6] = ["again", "retype", "confirm", "repeat", "verify", "re"];

fn words(text: &str) -> Vec<String> {
    text.split(|c: char| !c.is_alphabetic())
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}

/// The kind of secret that a prompt asks for.
pub fn asks_for(prompt: &str) -> Option<&'static str> {
    let lower = prompt.to_lowercase();
    let is_yes_or_no = lower.contains("y/n") || lower.contains("yes/no");
    if is_yes_or_no || !prompt.trim_end().ends_with([':', '>', '?', '›', '»']) {
        return None;
    }
    let words = words(prompt);
    SECRET_WORDS.into_iter().find(|kind| {
        let Some(at) = words.iter().rposition(|word| word == kind) else {
            return false;
        };
        let next = words.get(at + 1);
        next.is_none_or(|next| FOLLOWING_WORDS.contains(&next.as_str()))
    })
}

/// The last kind of secret that the text names.
pub fn last_mentioned(text: &str) -> Option<&'static str> {
    let kind_of = |word: &String| SECRET_WORDS.into_iter().find(|kind| kind == word);
    words(text).iter().rev().find_map(kind_of)
}

pub fn mentions_secret(text: &str) -> bool {
    last_mentioned(text).is_some()
}

pub fn asks_again(prompt: &str) -> bool {
    words(prompt)
        .iter()
        .any(|word| AGAIN_WORDS.contains(&word.as_str()))
}

pub fn last_line(output: &str) -> &str {
    output
        .lines()
        .rfind(|line| !line.trim().is_empty())
        .unwrap_or_default()
}
