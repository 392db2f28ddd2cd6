//! Questions and answers as an `ask` line writes them.

use serde::{Deserialize, Serialize};

use crate::calls::{Answer, Condition, Exit, InputState, Modes, Question, Size};
use crate::ending::refusal::Refusal;

/// The format writes closing a stream as a question, whose answer is the status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Asked {
    Close,
    #[serde(untagged)]
    Question(Question),
}

/// At most one field is set.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct AnswerFields {
    #[serde(skip_serializing_if = "Option::is_none")]
    size: Option<Size>,
    #[serde(skip_serializing_if = "Option::is_none")]
    on: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    status: Option<Exit>,
    #[serde(skip_serializing_if = "Option::is_none")]
    input: Option<InputState>,
    #[serde(skip_serializing_if = "Option::is_none")]
    modes: Option<Modes>,
    #[serde(skip_serializing_if = "Option::is_none")]
    condition: Option<Condition>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<Refusal>,
}

impl From<Option<Answer>> for AnswerFields {
    fn from(answer: Option<Answer>) -> Self {
        let mut fields = Self::default();
        match answer {
            None => {}
            Some(Answer::Size(size)) => fields.size = Some(size),
            Some(Answer::On(on)) => fields.on = Some(on),
            Some(Answer::Status(status)) => fields.status = Some(status),
            Some(Answer::Input(state)) => fields.input = Some(state),
            Some(Answer::Modes(modes)) => fields.modes = Some(modes),
            Some(Answer::Condition(condition)) => fields.condition = Some(condition),
            Some(Answer::ReadError(error)) => fields.error = Some(error),
        }
        fields
    }
}

impl AnswerFields {
    pub fn answer(&self) -> Option<Answer> {
        let answers = [
            self.size.map(Answer::Size),
            self.on.map(Answer::On),
            self.status.map(Answer::Status),
            self.input.map(Answer::Input),
            self.modes.map(Answer::Modes),
            self.condition.map(Answer::Condition),
            self.error.clone().map(Answer::ReadError),
        ];
        answers.into_iter().flatten().next()
    }
}
