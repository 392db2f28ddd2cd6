//! The program that every contender talks to.

use std::error::Error;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let mut out = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["ask", rounds] => {
            for number in 0..rounds.parse::<u32>()? {
                out.write_all(format!("ask {number}?").as_bytes())?;
                let mut answer = String::new();
                io::stdin().read_line(&mut answer)?;
                if answer.trim() != number.to_string() {
                    return Err(format!("{answer:?} does not answer {number}").into());
                }
            }
        }
        ["flood", path, mebibytes] => {
            let text = std::fs::read(path)?;
            let mut left = mebibytes.parse::<usize>()? << 20;
            while left > 0 {
                out.write_all(&text[..text.len().min(left)])?;
                left = left.saturating_sub(text.len());
            }
        }
        ["block", mebibytes] => {
            out.write_all(b"BEGIN")?;
            out.write_all(&vec![b'x'; mebibytes.parse::<usize>()? << 20])?;
        }
        _ => return Err("give `ask ROUNDS`, `flood FILE MIB` or `block MIB`".into()),
    }
    Ok(out.write_all(b"DONE in 1 ms\n")?)
}
