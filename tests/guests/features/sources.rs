//! Sources other than a program on a terminal.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::rc::Rc;

use parley::*;

use crate::sh;

crate::checks!(
    own_reader_and_writer,
    own_closures,
    canned_input_shows_what_was_sent,
    verbose_sink,
    max_read,
    socket,
    refused_connection,
    closed_fd,
    styles_and_the_mouse
);

/// A queue that is shared, and has nothing yet rather than an end.
#[derive(Clone, Default)]
struct Pipe(Rc<RefCell<VecDeque<u8>>>);

impl Pipe {
    fn take_all(&self) -> String {
        String::from_utf8(self.0.take().into()).unwrap()
    }
}

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Read for Pipe {
    fn read(&mut self, space: &mut [u8]) -> io::Result<usize> {
        Some(self.0.borrow_mut().read(space)?)
            .filter(|length| *length > 0)
            .ok_or(io::ErrorKind::WouldBlock.into())
    }
}

fn own_reader_and_writer() -> Result<()> {
    let written = Pipe::default();
    let source = Conversation::from_io(&b"name? bye"[..], written.clone());
    assert_eq!(
        source
            .parley(30, Rules::new().reply("name?", "alice").matched(EOF))?
            .before(),
        " bye"
    );
    assert_eq!(written.take_all(), "alice\n");
    source.send_eof()?;
    assert_eq!(source.send("more").unwrap_err().kind(), ErrorKind::Closed);
    Ok(())
}

fn own_closures() -> Result<()> {
    let mut reader = Pipe::default();
    let mut writer = reader.clone();
    let shouter = Conversation::from_fns(
        move |space| reader.read(space),
        move |sent| writer.write_all(&sent.to_ascii_uppercase()),
    );
    assert!(shouter.try_expect(0.02, "HELLO")?.is_none());
    shouter.send("hello 12")?;
    assert_eq!(shouter.expect(regex(r"HELLO \d+"))?.text(), "HELLO 12");
    Ok(())
}

fn canned_input_shows_what_was_sent() -> Result<()> {
    for input in [canned("login: "), given()?] {
        input.expect("login:")?;
        input.send_line("alice")?;
        input.send_keys(["ctrl-c"])?;
        assert_eq!(input.sent(), "alice\n\x03");
    }
    Ok(())
}

fn verbose_sink() -> Result<()> {
    let program = sh("stty -echo; printf one; read x; printf two")?;
    let sink = Pipe::default();
    program.set_verbose(sink.clone()).expect("one")?;
    program.set_quiet().send_line("")?;
    program.expect("two")?;
    assert_eq!(sink.take_all(), "one");
    Ok(())
}

fn max_read() -> Result<()> {
    let program = sh("echo first second")?;
    program
        .set_prefer(Prefer::Earliest)
        .set_max_read(1)?
        .expect("first")?;
    assert_eq!(program.buffer(), "");
    assert_eq!(program.read_to_end(30)?, " second\r\n");
    Ok(())
}

/// The other side answers one line, and closes.
fn socket() -> Result<()> {
    let server = arguments()
        .get(1)
        .map_or_else(given, |address| connect(address))?;
    server.send_line("ping")?;
    let refused = (0..1000).find_map(|_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        server.send(" ").err()
    });
    assert_eq!(refused.unwrap().kind(), ErrorKind::Closed);
    assert_eq!(server.expect(regex("got .*\n"))?.text(), "got ping\n");
    Ok(())
}

fn refused_connection() -> Result<()> {
    let error = connect(&arguments()[1]).unwrap_err();
    assert_eq!(
        (error.kind(), error.reason()),
        (ErrorKind::Io, "connection-refused")
    );
    Ok(())
}

fn closed_fd() -> Result<()> {
    let error = given().unwrap_err();
    assert!(
        error.kind() == ErrorKind::Closed && error.to_string().contains("--fd 9"),
        "{error}"
    );
    Ok(())
}

fn styles_and_the_mouse() -> Result<()> {
    let menu = canned("\x1b[?1000h\x1b[?1006hYes \x1b[7mNo");
    menu.set_view(View::Text)?.expect(styled("No", "reverse"))?;
    assert!(menu.display()?.cells[0][4].reverse);
    menu.click("No")?;
    menu.scroll(1, (0, 0))?;
    menu.paste("a\n")?;
    assert_eq!(&*menu.sent(), "\x1b[<0;5;1M\x1b[<0;5;1m\x1b[<65;1;1Ma\r");
    Ok(())
}
