//! A second engine: the real one, except that it reads all output in capitals. With the script's
//! first argument `spin`, `hoard` or `trap`, it does that instead. It exports no `extensions`.

#![allow(unsafe_code, reason = "the generated bindings need it")]

#[path = "../../guest-sdk/engine/component/src/convert.rs"]
mod convert;
#[path = "../../guest-sdk/engine/component/src/exports.rs"]
mod exports;
#[path = "../../guest-sdk/engine/component/src/imports.rs"]
mod real_imports;

mod bindings {
    wit_bindgen::generate!({ world: "engine-provider", path: "../../wit" });
}

use exports::Engine;
bindings::export!(Engine with_types_in bindings);

mod imports {
    use parley_engine::{
        Event, ExitStatus, Happening, Host, InputState, Interests, Nanos, Result, Size, StreamInfo,
    };

    use crate::bindings::parley::core::invocation;
    use crate::bindings::parley::core::streams::Stream;
    use crate::real_imports::{Imports as Real, Poller};

    #[derive(Clone)]
    pub struct Imports;

    macro_rules! pass_on {
        ($($method:ident($($argument:ident: $type:ty),*) -> $result:ty $(=> $filter:ident)?;)+) => {$(
            fn $method(&self, $($argument: $type),*) -> $result {
                $($filter)?(Real.$method($($argument),*))
            }
        )+};
    }

    #[allow(unused_parens)]
    impl Host for Imports {
        type Stream = Stream;
        type Poller = Poller;

        pass_on! {
            now() -> Nanos;
            tracing() -> bool;
            trace(line: &str) -> ();
            info(stream: &Stream) -> StreamInfo;
            read(stream: &Stream, max: u32, deadline: Option<Nanos>) -> Event => shout;
            write(stream: &Stream, bytes: &[u8]) -> Result<usize>;
            answer(stream: &Stream, bytes: &[u8]) -> ();
            write_secret(stream: &Stream, name: &str, delay: Nanos) -> Result<()>;
            revision() -> u32;
            has_secrets() -> bool;
            note_awaited(text: &[u8]) -> ();
            note_unread(stream: &Stream, count: u32) -> ();
            key_sequence(stream: &Stream, capability: &str) -> Option<String>;
            set_utf8(stream: &Stream, on: bool) -> ();
            echo_and_line_mode(stream: &Stream) -> Option<(bool, bool)>;
            input_state(stream: &Stream) -> InputState;
            size(stream: &Stream) -> Option<Size>;
            resize(stream: &Stream, size: Size) -> Result<()>;
            status(stream: &Stream) -> Option<ExitStatus>;
            poller() -> Poller;
            watch(poller: &Poller, stream: &Stream, token: u32, interests: Interests, max: u32) -> ();
            poll(poller: &Poller, deadline: Option<Nanos>) -> Event => shout;
        }
    }

    fn shout(mut event: Event) -> Event {
        let order = invocation::arguments().concat();
        let mut hoard = Vec::new();
        while ["spin", "hoard"].contains(&std::hint::black_box(order.as_str())) {
            if order == "hoard" {
                hoard.push(std::hint::black_box(vec![1u8; 1 << 20]));
            }
        }
        assert_ne!(order, "trap");
        if let Happening::Output(bytes) = &mut event.what {
            bytes.make_ascii_uppercase();
        }
        event
    }
}
