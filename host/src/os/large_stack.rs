//! A stack that is large enough for a guest, whatever the thread.

use std::cell::Cell;
use std::io;

use corosensei::stack::DefaultStack;

thread_local! {
    /// Mapping a stack, and touching its first pages, would take longer than a whole call to a plugin.
    static SPARE: Cell<Option<DefaultStack>> = const { Cell::new(None) };
}

/// Every caller must ask for the same size, as the stack is kept for the thread's next call.
pub(crate) fn on_large_stack<T>(size: usize, work: impl FnOnce() -> T) -> io::Result<T> {
    // A plugin may be dropped while its thread is ending, when there is nowhere to keep a stack.
    let mut stack = match SPARE.try_with(Cell::take) {
        Ok(Some(stack)) => stack,
        _ => DefaultStack::new(size)?,
    };
    let result = corosensei::on_stack(&mut stack, work);
    let _ = SPARE.try_with(|spare| spare.set(Some(stack)));
    Ok(result)
}
