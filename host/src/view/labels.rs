//! Names each lane by what tells it from the others.

use std::collections::{BTreeMap, BTreeSet};

use crate::base::text::shorten;

const LONGEST: usize = 60;

/// What could tell a lane from another.
#[derive(Default)]
pub(super) struct Traits {
    /// The program or the address.
    pub name: String,
    pub arguments: String,
    /// The first few, for hosts that are all reached through one command.
    pub sends: Vec<String>,
}

/// No two are alike.
pub(super) fn choose(lanes: &[&Traits]) -> Vec<String> {
    let mut labels: Vec<String> = lanes.iter().map(|lane| lane.name.clone()).collect();
    add_differences(&mut labels, |index| &lanes[index].arguments);
    let most_sends = lanes.iter().map(|lane| lane.sends.len()).max();
    for turn in 0..most_sends.unwrap_or(0) {
        add_differences(&mut labels, |index| {
            lanes[index].sends.get(turn).map_or("", String::as_str)
        });
    }
    for label in &mut labels {
        *label = shorten(std::mem::take(label), LONGEST);
    }
    for group in alike(&labels) {
        for (number, index) in (1..).zip(group) {
            labels[index] += &format!(" #{number}");
        }
    }
    labels
}

/// The indices of each set of labels that are the same.
fn alike(labels: &[String]) -> Vec<Vec<usize>> {
    let mut groups: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    for (index, label) in labels.iter().enumerate() {
        groups.entry(label).or_default().push(index);
    }
    let groups = groups.into_values();
    groups.filter(|group| group.len() > 1).collect()
}

/// Adds to each label the words of its text that are not in the texts of all the others like it.
fn add_differences<'a>(labels: &mut [String], text_of: impl Fn(usize) -> &'a str) {
    // A lane that fell silent early has no text, and that tells nothing about it.
    let words_of = |index: usize| text_of(index).split_whitespace();
    for mut group in alike(labels) {
        group.retain(|&index| !text_of(index).is_empty());
        let Some(&first) = group.first() else {
            continue;
        };
        let mut common: BTreeSet<&str> = words_of(first).collect();
        for &index in &group {
            let own: BTreeSet<&str> = words_of(index).collect();
            common.retain(|word| own.contains(word));
        }
        for index in group {
            for word in words_of(index).filter(|word| !common.contains(word)) {
                labels[index] += &format!(" {word}");
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(lanes: &[(&str, &str, &[&str])]) -> Vec<String> {
        let traits = lanes.iter().map(|(name, arguments, sends)| Traits {
            name: name.to_string(),
            arguments: arguments.to_string(),
            sends: sends.iter().map(ToString::to_string).collect(),
        });
        let traits: Vec<Traits> = traits.collect();
        choose(&traits.iter().collect::<Vec<_>>())
    }

    #[test]
    fn a_label_has_only_what_differs() {
        let lanes: [(&str, &str, &[&str]); 3] = [
            ("ssh", "-o Batch=yes r1 -t", &["a"]),
            ("ssh", "-o Batch=yes r2 -t", &["b"]),
            ("tar", "-c logs", &[]),
        ];
        assert_eq!(labels(&lanes), ["ssh r1", "ssh r2", "tar"]);
    }

    #[test]
    fn lanes_with_one_command_differ_by_a_send_or_else_a_number() {
        let lanes: [(&str, &str, &[&str]); 4] = [
            ("ssh", "jump", &["alice", "telnet r1"]),
            ("ssh", "jump", &["alice", "telnet r2"]),
            ("ssh", "jump", &["alice"]),
            ("ssh", "jump", &[]),
        ];
        assert_eq!(labels(&lanes), ["ssh r1", "ssh r2", "ssh #1", "ssh #2"]);
    }
}
