//! `socket`, as a channel on a connection that the host makes.

use std::cell::Cell;
use std::ffi::{CStr, c_int};

use super::api::{self, ERROR, Interp, OK, READABLE, TclChannel, WRITABLE};
use crate::c::{self, Array, Text};
use crate::posix::channel::{Channel, Role};
use crate::posix::descriptors::{self, Object};
use crate::posix::errors::{Errno, Result, returned};
use crate::wit::streams;

const SERVICES: [(&str, c_int); 6] = [
    ("ftp", 21),
    ("ssh", 22),
    ("telnet", 23),
    ("smtp", 25),
    ("http", 80),
    ("https", 443),
];
const NONBLOCKING: c_int = 1;

struct Socket {
    number: c_int,
    /// As `-peername` gives it.
    peer: String,
    channel: Cell<Option<TclChannel>>,
}

/// `Tcl_ChannelType`, version 5. A zero is a procedure that it lacks.
#[repr(C)]
struct ChannelType {
    name: &'static u8,
    version: usize,
    closes_by_side: usize,
    input: extern "C" fn(&Socket, Array<u8>, c_int, &mut c_int) -> c_int,
    output: extern "C" fn(&Socket, Array<u8>, c_int, &mut c_int) -> c_int,
    seek_and_set_option: [usize; 2],
    get_option: extern "C" fn(&Socket, Option<Interp>, Text, Options) -> c_int,
    watch: extern "C" fn(&Socket, c_int),
    get_handle: extern "C" fn(&Socket, c_int, &mut usize) -> c_int,
    close: extern "C" fn(*mut Socket, Option<Interp>, c_int) -> c_int,
    set_blocking: extern "C" fn(&Socket, c_int) -> c_int,
    rest: [usize; 5],
}

/// A `Tcl_DString` of Tcl's.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Options(usize);

static TCP: ChannelType = ChannelType {
    name: &b"tcp\0"[0],
    version: 5,
    closes_by_side: 1,
    input,
    output,
    seek_and_set_option: [0; 2],
    get_option,
    watch,
    get_handle,
    close,
    set_blocking,
    rest: [0; 5],
};

#[allow(improper_ctypes, reason = "to C a socket is only a pointer")]
unsafe extern "C" {
    safe fn Tcl_CreateChannel(
        kind: &ChannelType,
        name: Text,
        socket: &'static Socket,
        mode: c_int,
    ) -> TclChannel;
    safe fn Tcl_SetChannelOption(
        interp: Option<Interp>,
        channel: TclChannel,
        name: Text,
        value: Text,
    ) -> c_int;
    safe fn Tcl_BadChannelOption(interp: Option<Interp>, name: Text, known: Text) -> c_int;
    safe fn Tcl_NotifyChannel(channel: TclChannel, mask: c_int);
    safe fn Tcl_DStringAppend(to: Options, text: Text, length: c_int) -> usize;
    safe fn Tcl_DStringAppendElement(to: Options, text: Text) -> usize;
    safe fn Tcl_GetInt(interp: Interp, text: Text, to: &mut c_int) -> c_int;
}

fn transferred(errno: &mut c_int, transfer: impl FnOnce() -> Result<usize>) -> c_int {
    returned(|| {
        transfer()
            .map(|length| length as c_int)
            .inspect_err(|error| *errno = error.number)
    })
}

extern "C" fn input(
    socket: &Socket,
    mut space: Array<u8>,
    length: c_int,
    errno: &mut c_int,
) -> c_int {
    transferred(errno, || {
        descriptors::get(socket.number)?.read(space.of(length))
    })
}

extern "C" fn output(
    socket: &Socket,
    mut bytes: Array<u8>,
    length: c_int,
    errno: &mut c_int,
) -> c_int {
    transferred(errno, || {
        descriptors::get(socket.number)?.write(bytes.of(length))
    })
}

extern "C" fn get_option(
    socket: &Socket,
    interp: Option<Interp>,
    asked: Text,
    to: Options,
) -> c_int {
    let error = match descriptors::get(socket.number)
        .as_deref()
        .map(|open| &open.object)
    {
        Ok(Object::Refused(error)) => super::hooks::words_for(error.clone()),
        _ => c"".into(),
    };
    let peer = c::string(&*socket.peer);
    let options: [(&CStr, Text); 4] = [
        (c"-error", error),
        (c"-connecting", c"0".into()),
        (c"-peername", (&*peer).into()),
        (c"-sockname", c"0.0.0.0 0.0.0.0 0".into()),
    ];
    if asked.get().is_none() {
        options[1..]
            .iter()
            .flat_map(|(name, value)| [(*name).into(), *value])
            .for_each(|text| _ = Tcl_DStringAppendElement(to, text));
        return OK;
    }
    match options
        .iter()
        .find(|(name, _)| asked.bytes().len() > 1 && name.to_bytes().starts_with(asked.bytes()))
    {
        Some((_, value)) => _ = Tcl_DStringAppend(to, *value, -1),
        None => return Tcl_BadChannelOption(interp, asked, c"connecting peername sockname".into()),
    }
    OK
}

extern "C" fn watch(socket: &Socket, mask: c_int) {
    extern "C" fn notify(channel: TclChannel, mask: c_int) {
        Tcl_NotifyChannel(channel, mask);
    }
    match mask {
        0 => api::Tcl_DeleteFileHandler(socket.number),
        _ => api::Tcl_CreateFileHandler(socket.number, mask, notify, socket.channel.get()),
    }
}

extern "C" fn get_handle(socket: &Socket, _: c_int, handle: &mut usize) -> c_int {
    *handle = socket.number as usize;
    OK
}

/// `sides` is 0 for the last call.
extern "C" fn close(socket: *mut Socket, _: Option<Interp>, sides: c_int) -> c_int {
    // SAFETY: it was leaked for Tcl, which does not use it after the last call.
    let number = unsafe {
        if sides == 0 {
            Box::from_raw(socket).number
        } else {
            (*socket).number
        }
    };
    if sides == 0 {
        api::Tcl_DeleteFileHandler(number);
        descriptors::parley_close(number);
    } else if sides & WRITABLE != 0 {
        _ = descriptors::get(number)
            .map(|open| open.channel().map(|channel| channel.stream.write_eof()));
    }
    0
}

extern "C" fn set_blocking(socket: &Socket, mode: c_int) -> c_int {
    descriptors::parley_fcntl(
        socket.number,
        libc::F_SETFL,
        Some(&if mode == NONBLOCKING {
            libc::O_NONBLOCK
        } else {
            0
        }),
    )
}

/// With `-async` this connects at once all the same, and keeps a failure for `-error`.
#[unsafe(no_mangle)]
extern "C" fn Tcl_OpenTcpClient(
    interp: Interp,
    port: c_int,
    host: Text,
    _: Text,
    _: c_int,
    is_async: c_int,
) -> Option<TclChannel> {
    let host = api::unicode(host);
    let address = if host.contains(':') {
        format!("tcp:[{host}]:{port}")
    } else {
        format!("tcp:{host}:{port}")
    };
    let opened = match streams::connect(&address).map_err(Errno::from) {
        Ok(stream) => Object::Stream(Channel::new(stream, Role::Plain)).add(),
        Err(error) if is_async != 0 && !error.is_denial() => Object::Refused(error).add(),
        Err(error) => Err(error),
    };
    let number = opened
        .map_err(|error| interp.fail_with("couldn't open socket", error))
        .ok()?;
    let socket = Box::leak(Box::new(Socket {
        number,
        peer: format!("{host} {host} {port}"),
        channel: Cell::new(None),
    }));
    let channel = Tcl_CreateChannel(
        &TCP,
        (&*c::string(format!("sock{number}"))).into(),
        socket,
        READABLE | WRITABLE,
    );
    socket.channel.set(Some(channel));
    Tcl_SetChannelOption(None, channel, c"-translation".into(), c"auto crlf".into());
    Some(channel)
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
extern "C" fn TclSockGetPort(interp: Interp, name: Text, _: Text, port: &mut c_int) -> c_int {
    match SERVICES
        .iter()
        .find(|(service, _)| service.as_bytes() == name.bytes())
    {
        Some((_, known)) => *port = *known,
        None if Tcl_GetInt(interp, name, port) != OK => return ERROR,
        None if *port > 0xffff => return interp.fail("couldn't open socket: port number too high"),
        None => {}
    }
    OK
}

// Tcl's tables of functions name these. No script can reach the first two.

#[unsafe(no_mangle)]
extern "C" fn Tcl_MakeTcpClientChannel(_: usize) -> Option<TclChannel> {
    None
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
