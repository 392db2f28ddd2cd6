//! Watches a user work a program, and prints a dialogue that repeats it. Its arguments are the
//! command, for the dialogue's `spawn`.
//!
//! `session` keeps each key with what the program showed. Afterwards `fields` finds the stretches of
//! typed text, `secrets` judges each by its `echo`, `exchanges` divides the keys into steps, and
//! `write` gives each step its pattern and actions.

mod echo;
mod exchanges;
mod fields;
mod input;
mod keys;
mod mouse;
mod patterns;
mod prompts;
mod screen;
mod secrets;
mod session;
#[cfg(test)]
mod tests;
mod toml;
mod write;

use parley::{Continue, Done, EOF, EXIT, Many, Match, Prefer, Rules, Timeout, View, regex, styled};
use screen::Screen;
use session::Session;

parley::script!(main);

fn main() -> parley::Result<()> {
    let program = parley::given()?;
    let keyboard = program.hand_over()?;
    // The program now has the size of the user's terminal, which the emulated screen takes up.
    program.set_view(View::Text)?;

    let anything = || regex(r"(?s-u:.)+");
    let on_output = |session: &mut Session, found: &Match| {
        session.add_output(found.text());
        if session.wants_glimpse() {
            session.add_glimpse(Screen::of(&program)?);
        }
        Ok(Continue)
    };
    // A cell does not say whether it is concealed, but a pattern can ask.
    let on_concealed = |session: &mut Session, found: &Match| {
        session.add_concealed(found.text().raw());
        Ok(Continue)
    };
    let on_keys = |session: &mut Session, found: &Match| {
        session.add_input(found.text().raw(), Screen::of(&program)?);
        Ok(Continue)
    };
    let output = Rules::new()
        .prefer(Prefer::Listed)
        .on_with(anything(), on_output)
        .on_with(styled(r"\S(?s-u:.)*", "concealed"), on_concealed);
    let typed = Rules::new()
        .prefer(Prefer::Listed)
        .value(EOF, ())
        .on_with(anything(), on_keys);
    let mut session = Session::default();
    Many::new()
        .group([&program], output)
        .group([&keyboard], typed)
        .parley_with(&mut session, Timeout::Never)?;

    let ending = Rules::new()
        .on(EXIT, |found| Ok(Done(found.status())))
        .value(parley::TIMEOUT, None);
    let status = program.parley(0.2, ending)?;
    if status.is_none() {
        session.parting_screen = Some(Screen::of(&program)?);
    }
    let size = program.size().ok();
    let dialogue = write::dialogue(&parley::arguments(), size, &session, status);
    print!("{dialogue}");
    Ok(())
}
