//! Checks that each `{{name}}` and secret can have a value where it is used.

use std::collections::BTreeSet;

use super::model::{Action, Actions, Dialogue, Rule};
use super::table::{Fault, Offset, Result, nearest};
use super::template::{Piece, Template};

const NEEDS_TEXT_VIEW: &str = "the screen needs `view = \"text\"` at the top of the file";

#[derive(Clone)]
struct Scope<'a> {
    names: BTreeSet<&'a str>,
    /// The most groups that the last match can have. None before any wait.
    groups: Option<usize>,
    arguments: Option<usize>,
    is_text_view: bool,
}

fn named(rules: &[Rule]) -> impl Iterator<Item = &str> {
    rules
        .iter()
        .flat_map(|rule| rule.groups.iter().flatten().map(String::as_str))
}

/// `arguments` is how many there are, if that is known, and `inputs` are the names that a call gives.
/// With a given stream, `spawn` is not used.
pub fn check_names(
    dialogue: &Dialogue,
    arguments: Option<usize>,
    inputs: &[&str],
    has_given: bool,
) -> Result<()> {
    let mut scope = Scope {
        names: inputs.iter().copied().collect(),
        groups: None,
        arguments,
        is_text_view: dialogue.view.is_some(),
    };
    if let Some((at, argv)) = &dialogue.spawn {
        let before_start = Scope {
            arguments: if has_given { None } else { arguments },
            is_text_view: false,
            ..scope.clone()
        };
        for template in argv {
            before_start.template(*at, template)?;
        }
    }
    scope.names.insert("status");
    scope.names.extend(named(&dialogue.always));
    for step in &dialogue.steps {
        scope.names.extend(named(&step.rules));
        for rule in &step.rules {
            scope.rule(rule)?;
        }
        scope.groups = step
            .rules
            .iter()
            .map(|rule| rule.groups.len())
            .max()
            .or(scope.groups);
        scope.actions(&step.actions)?;
    }
    for rule in &dialogue.always {
        scope.rule(rule)?;
    }
    Ok(())
}

/// A secret that was not given and that the dialogue cannot do without. One in a rule that may
/// never fire is missed only if it does.
pub fn missing_secret<'a>(dialogue: &'a Dialogue, given: &[String]) -> Option<(Offset, &'a str)> {
    for step in &dialogue.steps {
        let of_only_rule = match &step.rules[..] {
            [rule] => &rule.actions[..],
            _ => &[],
        };
        for (at, action) in of_only_rule.iter().chain(&step.actions) {
            if let Action::SendSecret(name, _) = action
                && !given.contains(name)
            {
                return Some((*at, name));
            }
        }
    }
    None
}

impl Scope<'_> {
    fn rule(&mut self, rule: &Rule) -> Result<()> {
        if rule.is_screen && !self.is_text_view {
            return Err(Fault::new(rule.at, NEEDS_TEXT_VIEW));
        }
        self.groups = Some(rule.groups.len());
        self.actions(&rule.actions)
    }

    fn actions(&self, actions: &Actions) -> Result<()> {
        for (at, action) in actions {
            if action.needs_screen() && !self.is_text_view {
                return Err(Fault::new(*at, NEEDS_TEXT_VIEW));
            }
            for template in action.templates() {
                self.template(*at, template)?;
            }
        }
        Ok(())
    }

    fn template(&self, at: Offset, template: &Template) -> Result<()> {
        match template.0.iter().find_map(|piece| self.fault(piece)) {
            Some(cause) => Err(Fault::new(at, cause)),
            None => Ok(()),
        }
    }

    fn fault(&self, piece: &Piece) -> Option<String> {
        let too_early = |name: &dyn std::fmt::Display| {
            format!("{{{{{name}}}}} comes from a match, and nothing has been waited for yet")
        };
        match piece {
            Piece::Text(_) => None,
            Piece::Argument(number) if self.names.contains(format!("arg{number}").as_str()) => None,
            Piece::Argument(number) => {
                let given = self.arguments.filter(|given| given < number)?;
                Some(format!(
                    "missing argument: {{{{arg{number}}}}} needs {number} after the script's name, and there {}",
                    if given == 1 {
                        "is 1".into()
                    } else {
                        format!("are {given}")
                    }
                ))
            }
            Piece::Group(number) => match self.groups {
                None => Some(too_early(number)),
                Some(groups) => (*number > groups).then(|| {
                    format!("{{{{{number}}}}} is not a group of the last match, which has {groups}")
                }),
            },
            Piece::Name(name) if self.names.contains(name.as_str()) => None,
            Piece::Name(name) if name == "before" => self.groups.is_none().then(|| too_early(name)),
            Piece::Name(name) if name == "screen" || name == "title" => {
                (!self.is_text_view).then(|| NEEDS_TEXT_VIEW.into())
            }
            Piece::Name(name) => {
                let hint = nearest(
                    name,
                    self.names
                        .iter()
                        .copied()
                        .chain(["before", "screen", "arg1"]),
                );
                let hint = hint.unwrap_or_else(|| {
                    ": no group so far has that name (write `{{{{` for a literal `{{`)".into()
                });
                Some(format!("unknown name {{{{{name}}}}}{hint}"))
            }
        }
    }
}
