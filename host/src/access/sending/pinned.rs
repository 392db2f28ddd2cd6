//! What a run has sent, gathered into rules for a person to review.

use std::collections::BTreeSet;

use super::explain::{Description, holds_mask, line_pattern};
use super::rule::{Input, SendRule};
use crate::access::text_pattern::{TextPattern, quote};

/// More than anyone would review.
const MOST_PINNED: usize = 10_000;

#[derive(Default)]
pub(crate) struct Pinned {
    /// In the order of their first use.
    groups: Vec<Group>,
    /// How many lines, keys and controls the groups have, and commands there are.
    count: usize,
    /// The arguments of each start of a program, by the name of its grant.
    commands: BTreeSet<(String, Vec<String>)>,
}

/// All that went to one stream at one prompt, except that each secret has a group of its own.
struct Group {
    to: String,
    /// The prompt, with `\d+` for each number in it.
    shape: String,
    purpose: Purpose,
    uses: u32,
    rule: SendRule,
}

#[derive(PartialEq)]
enum Purpose {
    Ordinary,
    Secret(String),
    /// A line that holds a password or a secret, which must not be written down.
    Masked,
}

impl Pinned {
    pub fn note_sent(&mut self, sent: &Description) {
        if self.count >= MOST_PINNED {
            return;
        }
        let purpose = match &sent.input {
            Input::Secret(name) => Purpose::Secret(name.clone()),
            Input::Line { text, .. } if holds_mask(text) => Purpose::Masked,
            _ => Purpose::Ordinary,
        };
        let to = sent.to.name_for_rules();
        let rule = sent.empty_rule();
        let shape = with_any_numbers(&rule.prompt);
        let is_same = |own: &Group| own.to == to && own.shape == shape && own.purpose == purpose;
        let position = self.groups.iter().position(is_same);
        let position = position.unwrap_or_else(|| {
            self.groups.push(Group {
                to: to.into(),
                shape,
                purpose,
                uses: 0,
                rule: rule.clone(),
            });
            self.groups.len() - 1
        });
        let group = &mut self.groups[position];
        // A prompt that counts, such as `In [2]: `, has been seen with two numbers.
        if group.rule.prompt != rule.prompt {
            group.rule.prompt = group.shape.clone();
        }
        let before = entries(&group.rule);
        sent.add_to(&mut group.rule);
        group.uses = group.uses.saturating_add(1);
        self.count += entries(&group.rule) - before;
    }

    pub fn note_started(&mut self, program: &str, args: &[String]) {
        if self.count < MOST_PINNED && self.commands.insert((program.into(), args.into())) {
            self.count += 1;
        }
    }

    /// Each list of arguments that a program was started with.
    pub fn arguments_of(&self, program: &str) -> impl Iterator<Item = &[String]> {
        let own = self.commands.iter().filter(move |(own, _)| own == program);
        own.map(|(_, args)| &args[..])
    }

    /// An entry of `allow-spawn`. The arguments must be masked already.
    pub fn spawn_entry(program: &str, args: &[String]) -> String {
        let pattern = |arg: &String| line_pattern(arg.as_bytes()).to_string();
        let args: Vec<String> = args.iter().map(pattern).collect();
        format!(
            "{{ program = {}, args = [{}] }}",
            quote(program),
            args.join(", ")
        )
    }

    /// The end of a policy. No plain key may follow it.
    pub fn policy_text(&self) -> String {
        if self.groups.is_empty() {
            return "send = []\n".into();
        }
        let has_only_given = self.groups.iter().all(|group| group.to == "given");
        let mut text = String::new();
        if self.count >= MOST_PINNED {
            text += &format!("\n# The run sent more than these first {MOST_PINNED} things.\n");
        }
        for group in &self.groups {
            let mut rule = group.rule.clone();
            if !has_only_given {
                rule.to = vec![TextPattern::exact(&group.to)];
            }
            if group.purpose != Purpose::Ordinary {
                rule.times = Some(group.uses);
            }
            text.push('\n');
            if group.purpose == Purpose::Masked {
                text +=
                    "# `.+` stands for a password. To pin a password too, give it with --secret.\n";
            }
            if !rule.has_prompt() && rule.actions.len() < entries(&rule) {
                text += "# No prompt was seen, so this rule allows these at any time.\n";
            }
            text += &rule.to_string();
        }
        text
    }
}

fn entries(rule: &SendRule) -> usize {
    rule.lines.len() + rule.keys.len() + rule.actions.len() + usize::from(rule.secret.is_some())
}

fn with_any_numbers(prompt: &str) -> String {
    // The digits of an escaped byte are no number.
    if prompt.contains(r"\x") {
        return prompt.into();
    }
    let mut shape = String::new();
    let mut is_in_number = false;
    for character in prompt.chars() {
        if !character.is_ascii_digit() {
            shape.push(character);
        } else if !is_in_number {
            shape += r"\d+";
        }
        is_in_number = character.is_ascii_digit();
    }
    shape
}
