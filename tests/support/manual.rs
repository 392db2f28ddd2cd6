//! The code blocks of the manual.

use crate::repository;

pub struct Block {
    pub language: String,
    pub text: String,
}

impl Block {
    /// A block that is a file begins with its name, in a comment.
    pub fn file_name(&self) -> Option<&str> {
        let name = self
            .text
            .lines()
            .find(|line| !line.starts_with("#!"))?
            .strip_prefix("# ")?;
        (name.contains('.') && !name.contains(' ')).then_some(name)
    }
}

pub fn blocks_of(page: &str) -> Vec<Block> {
    let page = std::fs::read_to_string(repository(page)).unwrap();
    let blocks = page
        .split("\n```")
        .skip(1)
        .step_by(2)
        .map(|block| block.split_once('\n').unwrap());
    blocks
        .map(|(language, text)| Block {
            language: language.into(),
            text: format!("{text}\n"),
        })
        .collect()
}
