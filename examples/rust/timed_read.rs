//! Prints one line of standard input, or gives up after some seconds. The rest stays unread.
//!
//!     parley run --input - timed_read.wasm 5

use parley::{EOF, Error, Prefer, TIMEOUT};

parley::script!(main);

fn main() -> parley::Result<u8> {
    let seconds: f64 = parley::arguments()
        .first()
        .ok_or_else(|| Error::failed("give a number of seconds"))?
        .parse()?;
    let input = parley::given()?;
    input.set_prefer(Prefer::Earliest).set_max_read(1)?;
    let found = input.expect_any(seconds, ["\n".into(), EOF, TIMEOUT])?;
    if found.index() == 2 || (found.index() == 1 && found.before().is_empty()) {
        return Ok(1);
    }
    println!("{}", found.before());
    Ok(0)
}
