//! The engine's baseline: the `regex` crate over the file that the argument names. It is a guest
//! apart, so that the others do not pay to load that crate.

use std::time::Instant;

use parley::{Error, Result};

parley::script!(main);

fn main() -> Result<()> {
    let either: Vec<_> = include_str!("../patterns.txt")
        .lines()
        .map(|pattern| format!("(?:{pattern})"))
        .collect();
    let text = std::fs::read(&parley::arguments()[0])?;
    let plain = regex::bytes::Regex::new(&either.join("|"))?;
    let began = Instant::now();
    if plain.is_match(&text) {
        return Err(Error::failed("the text holds a match"));
    }
    println!("{}", began.elapsed().as_secs_f64());
    Ok(())
}
