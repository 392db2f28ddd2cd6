//! A lent stream, between one run and the next.

use std::any::Any;

use super::reaper::Reaper;
use super::stream::Stream;
use crate::access::secrets::Secrets;
use crate::calls::MAX_READ;

/// Nothing reads it meanwhile, so its output waits in the kernel. Dropping it hangs up, and reaps its program.
pub(super) struct Parked(Option<Stream>);

impl Parked {
    /// The layer that keeps it is below the one that knows what a stream is.
    pub fn wrap(stream: Stream) -> Box<dyn Any + Send> {
        Box::new(Self(Some(stream)))
    }

    pub fn unwrap(parked: Box<dyn Any + Send>) -> Option<Stream> {
        parked.downcast::<Self>().ok()?.0.take()
    }
}

impl Drop for Parked {
    fn drop(&mut self) {
        let Some(mut stream) = self.0.take() else {
            return;
        };
        let mut reaper = Reaper::new(false, false);
        reaper.add(0, stream.close(), true);
        let _ = reaper.finish(&Secrets::default(), &mut vec![0; MAX_READ], || false);
    }
}
