//! Gathers from ten children, in two groups with a rule each, in one call.
//!
//!     parley run --allow-spawn echo ten_children.wasm

use parley::{Continue, Many, Match, Rules, regex};

parley::script!(main);

fn main() -> parley::Result<()> {
    let start =
        |letter: char, number: u32| parley::spawn(["echo".into(), format!("{letter}={number}")]);
    let first: Vec<_> = (1..=5)
        .map(|number| start('N', number))
        .collect::<Result<_, _>>()?;
    let second: Vec<_> = (6..=10)
        .map(|number| start('X', number))
        .collect::<Result<_, _>>()?;

    let gather = |numbers: &mut Vec<f64>, found: &Match| {
        println!("child {} said {}", found.member(), found.text());
        numbers.push(found[1].parse()?);
        Ok(Continue::<()>)
    };
    let mut numbers = Vec::new();
    Many::new()
        .group(&first, Rules::new().on_with(regex(r"N=(\d+)"), gather))
        .group(&second, Rules::new().on_with(regex(r"X=(\d+)"), gather))
        .parley_with(&mut numbers, 30)?;
    println!(
        "The mean is {}.",
        numbers.iter().sum::<f64>() / numbers.len() as f64
    );
    Ok(())
}
