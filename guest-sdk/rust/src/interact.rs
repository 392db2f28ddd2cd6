//! Handing a program to the user. All of it needs `--allow-interact`.

use crate::many::Wait;
use crate::wit::extensions;
use crate::{Conversation, Result, Rules, Timeout};

impl Conversation {
    /// Sets the key that ends interact, such as `ctrl-a`, in place of Ctrl-]. With `None` there is none.
    #[track_caller]
    pub fn set_escape_key(&self, name: Option<&str>) -> Result<&Self> {
        self.0
            .escape_key
            .set(name.map(extensions::key_byte).transpose()?);
        Ok(self)
    }

    /// Gives the program to the user until they type Ctrl-] or it ends. What was buffered is shown
    /// first. All that the user saw is then consumed.
    #[track_caller]
    pub fn interact(&self) -> Result<()> {
        self.interact_with(Rules::<()>::new(), Rules::new())
            .map(drop)
    }

    /// Like [`interact`](Self::interact), with rules that watch the output and what is typed. An
    /// action that gives a value takes the program back. Standing rules are not tried meanwhile.
    #[track_caller]
    pub fn interact_with<'a, T>(
        &self,
        output: Rules<'a, T>,
        typed: Rules<'a, T>,
    ) -> Result<Option<T>> {
        let keyboard = self.hand_over()?;
        let mut wait = Wait::new();
        let standing = self.0.standing.take();
        let added = wait
            .add(self, &output.patterns, 0, false)
            .and_then(|()| wait.add(&keyboard, &typed.patterns, 1, true));
        self.0.standing.replace(standing);
        let ended = match added {
            Ok(()) => wait.run(&mut [output, typed], &mut (), Timeout::Never),
            Err(error) => Err(error.into()),
        };
        self.leave();
        let value = ended?.ok();
        if value.is_none() {
            self.clear_buffer();
        }
        Ok(value)
    }

    /// Gives the program to the user and returns at once. They are served whenever the script
    /// waits or sleeps, and the script still sees all the output.
    ///
    /// The conversation returned is the keyboard. It reaches EOF when the user has left.
    #[track_caller]
    pub fn hand_over(&self) -> Result<Conversation> {
        let keyboard = Self::with_stream(
            self.needs_stream()?
                .interact(&self.0.engine.buffer(), self.0.escape_key.get())?,
        );
        self.0.keyboard.replace(Some(keyboard.clone()));
        Ok(keyboard)
    }

    /// Whether the user has the program now.
    pub fn is_interacting(&self) -> bool {
        self.0
            .stream
            .as_ref()
            .is_some_and(|stream| stream.is_interacting())
    }

    /// Takes the program back, and restores the user's terminal.
    pub fn leave(&self) {
        if let Some(keyboard) = self.0.keyboard.take() {
            keyboard.close();
        }
    }
}
