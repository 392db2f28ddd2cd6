//! Wins a guessing game twice, by bisection.
//!
//!     parley run guess.wasm -- examples/programs/guess.sh

use parley::{Continue, Done, Rules, regex};

parley::script!(main);

#[derive(Default)]
struct Search {
    low: u32,
    high: u32,
    guess: u32,
    tries: u32,
}

fn main() -> parley::Result<()> {
    let game = parley::given()?;
    let mut rules = Rules::new()
        .on_with(
            regex(r"from (\d+) to (\d+)\."),
            |search: &mut Search, found| {
                *search = Search {
                    low: found[1].parse()?,
                    high: found[2].parse()?,
                    ..Search::default()
                };
                Ok(Continue)
            },
        )
        .on_with("Your guess? ", |search, _| {
            search.guess = search.low.midpoint(search.high);
            search.tries += 1;
            game.send_line(search.guess.to_string())?;
            Ok(Continue)
        })
        .on_with("Too low", |search, _| {
            search.low = search.guess + 1;
            Ok(Continue)
        })
        .on_with("Too high", |search, _| {
            search.high = search.guess - 1;
            Ok(Continue)
        })
        .on_with("Right!", |search, _| Ok(Done((search.guess, search.tries))));

    for again in ["y", "n"] {
        let (secret, tries) = game.parley_with(&mut Search::default(), 30, &mut rules)?;
        println!("It was {secret}, found in {tries} guesses.");
        game.expect("Play again? ")?;
        game.send_line(again)?;
    }
    game.wait(30).map(drop)
}
