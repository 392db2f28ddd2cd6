//! Watches a user work a program, and prints a dialogue that repeats it. Its arguments are the
//! command, for the dialogue's `spawn`.

mod exchanges;
mod keys;
mod mouse;
mod secrets;
mod write;

use exchanges::Session;
use parley::{Continue, Done, EOF, EXIT, Many, Match, Prefer, Rules, Timeout, View, regex};

parley::script!(main);

fn main() -> parley::Result<()> {
    let program = parley::given()?;
    let keyboard = program.hand_over()?;
    // The program now has the size of the user's terminal, which the emulated screen takes up.
    program.set_view(View::Text)?;
    let anything = || regex(r"(?s-u:.)+");
    let output = Rules::new().prefer(Prefer::Listed).on_with(
        anything(),
        |session: &mut Session, found: &Match| {
            session.add_output(found.text());
            Ok(Continue)
        },
    );
    let typed = Rules::new().prefer(Prefer::Listed).value(EOF, ()).on_with(
        anything(),
        |session: &mut Session, found: &Match| {
            session.add_keys(found.text().raw(), program.screen()?.into());
            Ok(Continue)
        },
    );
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
        session.finish(program.screen()?.into());
    }
    print!(
        "{}",
        write::dialogue(&parley::arguments(), program.size().ok(), &session, status)
    );
    Ok(())
}
