//! `socket`, as a channel on a connection that the host makes.

use std::cell::Cell;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};

use parley_posix::c::{self, Text};
use parley_posix::descriptors::{self, Object};
use parley_posix::errors::{Errno, Result};
use parley_posix::old_replay;
use parley_posix::sockets::{self, End};

use crate::api::{self, ERROR, Interp, OK, READABLE, TclChannel, WRITABLE};
use crate::ending;

const NONBLOCKING: c_int = 1;
/// `TCL_CLOSE2PROC`.
const CLOSES_BY_SIDE: usize = 1;

struct Socket {
    number: c_int,
    /// As the script gave them.
    host: String,
    port: u16,
    /// None only while the channel is being made.
    channel: Cell<Option<TclChannel>>,
}

type ErrorNumber = MaybeUninit<c_int>;

/// `Tcl_ChannelType`, version 5. A zero is a procedure that it lacks.
#[repr(C)]
struct ChannelType {
    name: *const c_char,
    version: usize,
    close: usize,
    input: unsafe extern "C" fn(&Socket, *mut u8, c_int, &mut ErrorNumber) -> c_int,
    output: unsafe extern "C" fn(&Socket, *const u8, c_int, &mut ErrorNumber) -> c_int,
    seek_and_set_option: [usize; 2],
    get_option: extern "C" fn(&Socket, Option<Interp>, Text, Options) -> c_int,
    watch: extern "C" fn(&Socket, c_int),
    get_handle: extern "C" fn(&Socket, c_int, &mut MaybeUninit<usize>) -> c_int,
    close_sides: unsafe extern "C" fn(*mut Socket, Option<Interp>, c_int) -> c_int,
    set_blocking: extern "C" fn(&Socket, c_int) -> c_int,
    rest: [usize; 5],
}

// SAFETY: nothing changes it, and its one pointer is to a constant.
unsafe impl Sync for ChannelType {}

/// A `Tcl_DString` that Tcl has passed for the call.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Options(NonNull<c_void>);

static TCP: ChannelType = ChannelType {
    name: c"tcp".as_ptr(),
    version: 5,
    close: CLOSES_BY_SIDE,
    input,
    output,
    seek_and_set_option: [0; 2],
    get_option,
    watch,
    get_handle,
    close_sides,
    set_blocking,
    rest: [0; 5],
};

#[allow(improper_ctypes, reason = "to C a socket is only a pointer")]
unsafe extern "C" {
    fn Tcl_CreateChannel(
        kind: &'static ChannelType,
        name: Text,
        socket: *mut Socket,
        mode: c_int,
    ) -> TclChannel;
    fn Tcl_DStringAppend(to: Options, text: Text, length: c_int) -> *const c_char;
    safe fn Tcl_DStringAppendElement(to: Options, text: Text) -> *const c_char;
    safe fn Tcl_SetChannelOption(
        interp: Option<Interp>,
        channel: TclChannel,
        name: Text,
        value: Text,
    ) -> c_int;
    safe fn Tcl_BadChannelOption(interp: Option<Interp>, name: Text, known: Text) -> c_int;
    safe fn Tcl_NotifyChannel(channel: TclChannel, mask: c_int);
    safe fn Tcl_GetInt(interp: Option<Interp>, text: Text, to: &mut c_int) -> c_int;
}

fn transferred(length: Result<usize>, error_number: &mut ErrorNumber) -> c_int {
    match length {
        Ok(length) => {
            error_number.write(0);
            length as c_int
        }
        Err(error) => {
            error_number.write(error.number);
            error.set();
            -1
        }
    }
}

/// `to` has room for `room` bytes.
unsafe extern "C" fn input(
    socket: &Socket,
    to: *mut u8,
    room: c_int,
    error_number: &mut ErrorNumber,
) -> c_int {
    let room = room as usize;
    let bytes = descriptors::get(socket.number).and_then(|open| open.read(room));
    // SAFETY: the caller's promise.
    let length = bytes.map(|bytes| unsafe { c::fill(to, room, &bytes) });
    transferred(length, error_number)
}

/// `from` has `length` bytes.
unsafe extern "C" fn output(
    socket: &Socket,
    from: *const u8,
    length: c_int,
    error_number: &mut ErrorNumber,
) -> c_int {
    // SAFETY: the caller's promise.
    let bytes = unsafe { c::slice(from, length) };
    transferred(
        descriptors::get(socket.number).and_then(|open| open.write(bytes)),
        error_number,
    )
}

/// An address, a name and a port. Nothing looks up an address's name, so one that is not known is the address.
fn described(end: &End, known_name: Option<&str>) -> String {
    let name = match known_name {
        Some(name) => name,
        None if end.is_loopback() => "localhost",
        None => &end.address,
    };
    format!("{} {name} {}", end.address, end.port)
}

impl Socket {
    /// As `-sockname` and `-peername` give them.
    fn ends(&self) -> Result<(String, String)> {
        let Self { host, port, .. } = self;
        if old_replay::is_on() {
            return Ok(("0.0.0.0 0.0.0.0 0".into(), format!("{host} {host} {port}")));
        }
        let open = descriptors::get(self.number)?;
        let (own, peer) = sockets::ends_of(open.channel().ok_or(libc::ENOTCONN)?)?;
        let peer_name = if sockets::is_numeric(host) {
            None
        } else {
            Some(host.as_str())
        };
        Ok((described(&own, None), described(&peer, peer_name)))
    }

    /// Why a connection with `-async` failed.
    fn failure(&self) -> CString {
        if let Ok(open) = descriptors::get(self.number)
            && let Object::Refused(error) = &open.object
        {
            return c::string(ending::words_for(error.clone()).bytes());
        }
        CString::default()
    }

    fn option(&self, name: &CStr) -> Result<CString> {
        Ok(match name.to_bytes() {
            b"-error" => self.failure(),
            b"-connecting" => c"0".into(),
            b"-sockname" => c::string(self.ends()?.0),
            _ => c::string(self.ends()?.1),
        })
    }
}

extern "C" fn get_option(
    socket: &Socket,
    interp: Option<Interp>,
    asked: Text,
    to: Options,
) -> c_int {
    const LISTED: [&CStr; 3] = [c"-connecting", c"-peername", c"-sockname"];
    if asked.get().is_none() {
        for name in LISTED {
            // Like Tcl's own sockets, one that is not connected has fewer.
            if let Ok(value) = socket.option(name) {
                Tcl_DStringAppendElement(to, Text::new(name));
                Tcl_DStringAppendElement(to, Text::new(&value));
            }
        }
        return OK;
    }
    let is_meant =
        |name: &&CStr| asked.bytes().len() > 1 && name.to_bytes().starts_with(asked.bytes());
    let Some(name) = LISTED.into_iter().chain([c"-error"]).find(is_meant) else {
        return Tcl_BadChannelOption(interp, asked, Text::new(c"connecting peername sockname"));
    };
    match (socket.option(name), interp) {
        (Ok(value), _) => {
            // SAFETY: with this length it reads up to the NUL.
            unsafe { Tcl_DStringAppend(to, Text::new(&value), -1) };
            OK
        }
        (Err(error), Some(interp)) => {
            let action = format!(
                "can't get {}",
                name.to_string_lossy().trim_start_matches('-')
            );
            interp.fail_with(&action, error)
        }
        (Err(_), None) => ERROR,
    }
}

extern "C" fn watch(socket: &Socket, mask: c_int) {
    extern "C" fn notify(channel: Option<TclChannel>, mask: c_int) {
        if let Some(channel) = channel {
            Tcl_NotifyChannel(channel, mask);
        }
    }
    if mask == 0 {
        api::Tcl_DeleteFileHandler(socket.number);
    } else {
        api::Tcl_CreateFileHandler(socket.number, mask, notify, socket.channel.get());
    }
}

extern "C" fn get_handle(socket: &Socket, _: c_int, handle: &mut MaybeUninit<usize>) -> c_int {
    handle.write(socket.number as usize);
    OK
}

fn end_writing(number: c_int) -> Result<()> {
    let open = descriptors::get(number)?;
    Ok(open.channel().ok_or(libc::ENOTCONN)?.stream.write_eof()?)
}

/// Gives 0 or an error's number. `sides` is 0 for the last call, after which Tcl does not use the socket.
/// Closing the reading side alone tells the other end nothing, so that needs no call.
unsafe extern "C" fn close_sides(socket: *mut Socket, _: Option<Interp>, sides: c_int) -> c_int {
    // SAFETY: it is the one that `open_channel` made.
    let number = unsafe { (*socket).number };
    let mut closed = Ok(());
    if sides == 0 {
        // SAFETY: it came from a box, and this is its last use.
        drop(unsafe { Box::from_raw(socket) });
        api::Tcl_DeleteFileHandler(number);
        closed = descriptors::close(number);
    } else if sides & WRITABLE != 0 {
        closed = end_writing(number);
    }
    closed.map_or_else(|error| error.number, |()| 0)
}

extern "C" fn set_blocking(socket: &Socket, mode: c_int) -> c_int {
    match descriptors::get(socket.number) {
        Ok(open) => {
            open.is_blocking.set(mode != NONBLOCKING);
            0
        }
        Err(error) => error.number,
    }
}

fn open_channel(socket: Socket) -> TclChannel {
    let name = c::string(format!("sock{}", socket.number));
    let socket = Box::into_raw(Box::new(socket));
    // SAFETY: the socket lasts until `close_sides` frees it, and Tcl only shares it until then.
    let channel = unsafe {
        let channel = Tcl_CreateChannel(&TCP, Text::new(&name), socket, READABLE | WRITABLE);
        (*socket).channel.set(Some(channel));
        channel
    };
    Tcl_SetChannelOption(
        None,
        channel,
        Text::new(c"-translation"),
        Text::new(c"auto crlf"),
    );
    channel
}

/// With `-async` this connects at once all the same, and keeps a failure for `-error`.
fn connect(host: String, port: u16, is_async: bool) -> Result<Socket> {
    let object = match sockets::connect(&host, port, !is_async) {
        Ok(channel) => Object::Stream(channel),
        // Only the system's own refusal would have come later.
        Err(error) if is_async && error.words().is_none() => Object::Refused(error),
        Err(error) => return Err(error),
    };
    Ok(Socket {
        number: object.add()?,
        host,
        port,
        channel: Cell::new(None),
    })
}

#[unsafe(no_mangle)]
extern "C" fn Tcl_OpenTcpClient(
    interp: Interp,
    port: c_int,
    host: Text,
    own_address: Text,
    own_port: c_int,
    is_async: c_int,
) -> Option<TclChannel> {
    let chooses_own_end = own_address.get().is_some() || own_port != 0;
    let connected = if chooses_own_end && !old_replay::is_on() {
        Err(Errno::unsupported("choose a socket's own address or port"))
    } else {
        connect(
            api::unicode(host.get().unwrap_or_default()),
            port as u16,
            is_async != 0,
        )
    };
    match connected {
        Ok(socket) => Some(open_channel(socket)),
        Err(error) => {
            interp.fail_with("couldn't open socket", error);
            None
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn Tcl_OpenTcpServer(
    interp: Interp,
    _: c_int,
    _: Text,
    _: usize,
    _: usize,
) -> Option<TclChannel> {
    interp.fail("couldn't open socket: Parley has no server sockets");
    None
}

#[unsafe(no_mangle)]
extern "C" fn TclSockGetPort(
    interp: Interp,
    name: Text,
    _protocol: Text,
    to: &mut MaybeUninit<c_int>,
) -> c_int {
    let mut port = 0;
    if Tcl_GetInt(None, name, &mut port) != OK {
        match sockets::port_of(&name.lossy()) {
            Ok(Some(known)) => port = known.into(),
            // This fails again, and leaves Tcl's words for it.
            Ok(None) => return Tcl_GetInt(Some(interp), name, &mut port),
            Err(error) => return interp.fail_with("couldn't open socket", error),
        }
    }
    if port > u16::MAX.into() {
        return interp.fail("couldn't open socket: port number too high");
    }
    if port < 0 {
        return interp.fail("couldn't open socket: Servname not supported for ai_socktype");
    }
    to.write(port);
    OK
}

// Tcl's tables of functions name these. No script can reach the first two.

#[unsafe(no_mangle)]
extern "C" fn Tcl_MakeTcpClientChannel(_: usize) -> *mut c_void {
    ptr::null_mut()
}

#[unsafe(no_mangle)]
extern "C" fn TclSockMinimumBuffers(_: usize, _: c_int) -> c_int {
    OK
}

#[unsafe(no_mangle)]
extern "C" fn TclpHasSockets(_: usize) -> c_int {
    OK
}

#[unsafe(no_mangle)]
extern "C" fn TclpFinalizeSockets() {}
