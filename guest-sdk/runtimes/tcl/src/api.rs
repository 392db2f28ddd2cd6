//! As much of Tcl's and Expect's C interface as this crate uses, made safe.
//!
//! Tcl may free a string that it has given out at its next call, so each is copied at once.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::rc::Rc;

use parley_posix::c::{self, Text};
use parley_posix::errors::Errno;

pub const OK: c_int = 0;
pub const ERROR: c_int = 1;
pub const GLOBAL_ONLY: c_int = 1;
pub const READABLE: c_int = 2;
pub const WRITABLE: c_int = 4;
/// `TCL_APPEND_VALUE` and `TCL_LIST_ELEMENT`.
const APPEND_ELEMENT: c_int = 4 | 8;
/// `TCL_STDOUT` and `TCL_STDERR`.
const OUTPUT_CHANNELS: [c_int; 2] = [4, 8];
/// How Tcl writes a NUL inside a string.
const INNER_NUL: &[u8] = b"\xc0\x80";
/// As a length: up to the NUL.
const WHOLE: c_int = -1;

/// A live interpreter. Only Tcl makes one. The main one is never deleted, and no other is kept beyond the
/// call in which Tcl passed it.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Interp(NonNull<c_void>);

/// A live channel. Only Tcl makes one, and none is kept beyond its closing.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct TclChannel(NonNull<c_void>);

/// A value that something keeps alive for `'a`. A value begins with its count of references.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Obj<'a>(NonNull<c_int>, PhantomData<&'a c_int>);

/// A value that we hold a reference to.
pub struct OwnedObj(NonNull<c_int>);

type ObjProc = unsafe extern "C" fn(*mut c_void, Interp, c_int, *const Obj) -> c_int;

type StringProc = unsafe extern "C" fn(*mut c_void, Interp, c_int, *mut *const c_char) -> c_int;

/// `Tcl_CmdInfo`: a command as it was before it was replaced. Its data is never freed.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Original {
    /// If this is 0, only the string procedure may be called. `data` then points into the command itself.
    is_native: c_int,
    procedure: Option<ObjProc>,
    data: *mut c_void,
    string_procedure: Option<StringProc>,
    string_data: *mut c_void,
    delete: Option<unsafe extern "C" fn(*mut c_void)>,
    rest: [usize; 2],
}

/// Room for a `Tcl_DString`. Once in use it may point into itself, and so must not move.
#[repr(C)]
struct DString {
    text: *const c_char,
    length: c_int,
    capacity: c_int,
    space: [u8; 200],
}

type Conversion = unsafe extern "C" fn(*mut c_void, Text, c_int, *mut DString) -> *const c_char;

unsafe extern "C" {
    safe fn Tcl_Eval(interp: Interp, script: Text) -> c_int;
    safe fn Tcl_GetStringResult(interp: Interp) -> *const c_char;
    safe fn Tcl_SetObjResult(interp: Interp, result: Obj);
    safe fn Tcl_ResetResult(interp: Interp);
    safe fn Tcl_SetVar2(
        interp: Interp,
        name: Text,
        element: Text,
        value: Text,
        flags: c_int,
    ) -> *const c_char;
    safe fn Tcl_PosixError(interp: Interp) -> *const c_char;
    safe fn Tcl_FSGetNativePath(path: Obj) -> *const c_char;
    safe fn Tcl_NewStringObj(text: Text, length: c_int) -> NonNull<c_int>;
    safe fn Tcl_GetString(value: Obj) -> *const c_char;
    safe fn Tcl_GetEncoding(interp: Option<Interp>, name: Text) -> *mut c_void;
    safe fn Tcl_GetCommandInfo(interp: Interp, name: Text, to: &mut Original) -> c_int;
    safe fn Tcl_SetCommandInfo(interp: Interp, name: Text, from: &Original) -> c_int;
    safe fn exp_get_var(interp: Interp, name: Text) -> *const c_char;
    safe fn current_namespace(interp: Interp) -> *const c_char;
    fn Tcl_UtfToExternalDString(
        encoding: *mut c_void,
        text: Text,
        length: c_int,
        to: *mut DString,
    ) -> *const c_char;
    fn Tcl_ExternalToUtfDString(
        encoding: *mut c_void,
        text: Text,
        length: c_int,
        to: *mut DString,
    ) -> *const c_char;
    safe fn Tcl_AddErrorInfo(interp: Interp, more: Text);
    safe fn Tcl_GetStdChannel(which: c_int) -> Option<TclChannel>;
    fn Tcl_NewListObj(count: c_int, items: *const Obj) -> NonNull<c_int>;
    fn Tcl_EvalObjv(interp: Interp, count: c_int, words: *const Obj, flags: c_int) -> c_int;
    fn Tcl_SplitList(
        interp: Option<Interp>,
        list: Text,
        count: &mut c_int,
        items: &mut *mut *const c_char,
    ) -> c_int;
    fn Tcl_Free(block: *mut c_void);
    fn Tcl_DStringFree(string: *mut DString);
    fn TclFreeObj(value: NonNull<c_int>);
    fn Tcl_CreateObjCommand(
        interp: Interp,
        name: Text,
        run: ObjProc,
        data: *mut c_void,
        delete: Option<unsafe extern "C" fn(*mut c_void)>,
    ) -> *mut c_void;

    pub safe fn Tcl_CreateFileHandler(
        number: c_int,
        mask: c_int,
        ready: extern "C" fn(Option<TclChannel>, c_int),
        data: Option<TclChannel>,
    );
    pub safe fn Tcl_DeleteFileHandler(number: c_int);
    pub safe fn Tcl_GetChannel(
        interp: Interp,
        name: Text,
        mode: Option<&mut c_int>,
    ) -> Option<TclChannel>;
    pub safe fn Tcl_Flush(channel: TclChannel) -> c_int;
}

/// # Safety
///
/// `text` must be null, or a string that Tcl has only just given.
unsafe fn copied(text: *const c_char) -> Option<CString> {
    if text.is_null() {
        return None;
    }
    // SAFETY: the caller's promise.
    Some(unsafe { CStr::from_ptr(text) }.to_owned())
}

/// With no name, it uses the system's encoding.
fn converted(convert: Conversion, encoding: Option<&CStr>, text: &CStr) -> CString {
    let encoding = match encoding {
        Some(name) => Tcl_GetEncoding(None, Text::new(name)),
        None => ptr::null_mut(),
    };
    let mut room = std::mem::MaybeUninit::<DString>::uninit();
    let room = room.as_mut_ptr();
    // SAFETY: either conversion initialises the room, and gives a string that lasts until the room is freed.
    unsafe {
        let result = copied(convert(encoding, Text::new(text), WHOLE, room));
        Tcl_DStringFree(room);
        result.unwrap_or_default()
    }
}

/// Tcl's text in the system's encoding, as `exec` passes it on.
pub fn external(text: &CStr) -> Vec<u8> {
    converted(Tcl_UtfToExternalDString, None, text).into_bytes()
}

/// The reverse.
pub fn internal(bytes: impl Into<Vec<u8>>) -> CString {
    converted(Tcl_ExternalToUtfDString, None, &c::string(bytes))
}

/// Tcl's text as true UTF-8, which has no surrogates.
pub fn unicode(text: &CStr) -> String {
    let mut pieces = Vec::new();
    let mut rest = text.to_bytes();
    while let Some(at) = rest.windows(2).position(|pair| pair == INNER_NUL) {
        pieces.push(&rest[..at]);
        rest = &rest[at + INNER_NUL.len()..];
    }
    pieces.push(rest);
    let convert = |piece| converted(Tcl_UtfToExternalDString, Some(c"utf-8"), &c::string(piece));
    let pieces: Vec<Vec<u8>> = pieces
        .into_iter()
        .map(|piece| convert(piece).into_bytes())
        .collect();
    String::from_utf8_lossy(&pieces.join(&0)).into()
}

/// Empty if the text is no list.
pub fn split_list(list: &CStr) -> Vec<CString> {
    let mut count = 0;
    let mut items = ptr::null_mut();
    // SAFETY: on success Tcl gives that many strings, all in one block for us to free.
    unsafe {
        if Tcl_SplitList(None, Text::new(list), &mut count, &mut items) != OK {
            return Vec::new();
        }
        let found = c::slice(items, count)
            .iter()
            .filter_map(|item| copied(*item))
            .collect();
        Tcl_Free(items.cast());
        found
    }
}

impl OwnedObj {
    /// # Safety
    ///
    /// `value` must be a live value.
    unsafe fn hold(value: NonNull<c_int>) -> Self {
        // SAFETY: the caller's promise.
        unsafe { *value.as_ptr() += 1 };
        Self(value)
    }

    pub fn new(text: &CStr) -> Self {
        // SAFETY: it is a new value.
        unsafe { Self::hold(Tcl_NewStringObj(Text::new(text), WHOLE)) }
    }

    /// The reverse of `unicode`.
    pub fn from_unicode(text: &str) -> Self {
        let convert =
            |piece| converted(Tcl_ExternalToUtfDString, Some(c"utf-8"), &c::string(piece));
        let pieces: Vec<Vec<u8>> = text
            .split('\0')
            .map(|piece| convert(piece).into_bytes())
            .collect();
        Self::new(&c::string(pieces.join(INNER_NUL)))
    }

    pub fn list(items: &[Self]) -> Self {
        let items: Vec<Obj> = items.iter().map(Self::get).collect();
        // SAFETY: there are that many, and the list is a new value.
        unsafe { Self::hold(Tcl_NewListObj(items.len() as c_int, items.as_ptr())) }
    }

    pub fn get(&self) -> Obj<'_> {
        Obj(self.0, PhantomData)
    }
}

impl Drop for OwnedObj {
    fn drop(&mut self) {
        // SAFETY: our reference has kept it alive, and it is freed only if that was the last.
        unsafe {
            *self.0.as_ptr() -= 1;
            if *self.0.as_ptr() == 0 {
                TclFreeObj(self.0);
            }
        }
    }
}

impl Obj<'_> {
    pub fn text(self) -> CString {
        // SAFETY: Tcl has just given it.
        unsafe { copied(Tcl_GetString(self)) }.unwrap_or_default()
    }

    pub fn unicode(self) -> String {
        unicode(&self.text())
    }

    /// As Tcl would give it to the system, with `~` replaced.
    pub fn native_path(self) -> Option<Vec<u8>> {
        // SAFETY: Tcl has just given it.
        unsafe { copied(Tcl_FSGetNativePath(self)) }.map(CString::into_bytes)
    }
}

impl Original {
    /// For a command that takes strings, as Expect's `stty` does.
    fn call_with_strings(&self, interp: Interp, words: &[Obj]) -> c_int {
        let Some(run) = self.string_procedure else {
            return ERROR;
        };
        let texts: Vec<CString> = words.iter().map(|word| word.text()).collect();
        let mut argv: Vec<*const c_char> = texts.iter().map(|text| text.as_ptr()).collect();
        argv.push(ptr::null());
        let count = words.len() as c_int;
        // SAFETY: Tcl gave the procedure and its data together. There are that many strings, and then null.
        unsafe { run(self.string_data, interp, count, argv.as_mut_ptr()) }
    }

    pub fn call(&self, interp: Interp, words: &[Obj]) -> c_int {
        if self.is_native == 0 {
            return self.call_with_strings(interp, words);
        }
        let Some(run) = self.procedure else {
            return ERROR;
        };
        // SAFETY: Tcl gave the procedure and its data together.
        unsafe { run(self.data, interp, words.len() as c_int, words.as_ptr()) }
    }
}

impl Interp {
    pub fn eval(self, script: &CStr) -> c_int {
        Tcl_Eval(self, Text::new(script))
    }

    pub fn result(self) -> CString {
        // SAFETY: Tcl has just given it.
        unsafe { copied(Tcl_GetStringResult(self)) }.unwrap_or_default()
    }

    pub fn reset_result(self) {
        Tcl_ResetResult(self);
    }

    /// Runs one command, whose words are not parsed.
    pub fn call(self, words: &[OwnedObj]) -> c_int {
        let words: Vec<Obj> = words.iter().map(OwnedObj::get).collect();
        // SAFETY: there are that many, and we hold each.
        unsafe { Tcl_EvalObjv(self, words.len() as c_int, words.as_ptr(), 0) }
    }

    /// After an error: its message and its trace.
    pub fn error_report(self) -> CString {
        // This begins the trace, if nothing has yet.
        Tcl_AddErrorInfo(self, Text::new(c""));
        self.expect_variable(c"::errorInfo")
            .unwrap_or_else(|| self.result())
    }

    pub fn flush_output(self) {
        for channel in OUTPUT_CHANNELS
            .into_iter()
            .filter_map(|which| Tcl_GetStdChannel(which))
        {
            Tcl_Flush(channel);
        }
    }

    pub fn give(self, result: &OwnedObj) -> c_int {
        Tcl_SetObjResult(self, result.get());
        OK
    }

    pub fn succeed(self, result: &CStr) -> c_int {
        self.give(&OwnedObj::new(result))
    }

    /// In the procedure that is running, or else globally.
    pub fn set_local(self, name: &CStr, value: &CStr) {
        Tcl_SetVar2(self, Text::new(name), Text::NULL, Text::new(value), 0);
    }

    pub fn fail(self, message: impl Into<Vec<u8>>) -> c_int {
        self.succeed(&c::string(message));
        ERROR
    }

    /// Fails as Tcl does after a system call, with `errorCode` set.
    pub fn fail_with(self, action: &str, error: Errno) -> c_int {
        error.set();
        // SAFETY: Tcl has just given it.
        let words = unsafe { copied(Tcl_PosixError(self)) }.unwrap_or_default();
        self.fail([action.as_bytes(), b": ", words.as_bytes()].concat())
    }

    /// `name` may name an element of an array.
    pub fn set_global(self, name: &CStr, value: &CStr) {
        Tcl_SetVar2(
            self,
            Text::new(name),
            Text::NULL,
            Text::new(value),
            GLOBAL_ONLY,
        );
    }

    pub fn append_to_global_list(self, name: &CStr, element: &CStr) {
        let flags = GLOBAL_ONLY | APPEND_ELEMENT;
        Tcl_SetVar2(self, Text::new(name), Text::NULL, Text::new(element), flags);
    }

    /// As Expect finds a variable: the local one, or else the global one.
    pub fn expect_variable(self, name: &CStr) -> Option<CString> {
        // SAFETY: Tcl has just given it.
        unsafe { copied(exp_get_var(self, Text::new(name))) }
    }

    /// Of the code that is running.
    pub fn namespace(self) -> CString {
        // SAFETY: Tcl has just given it.
        unsafe { copied(current_namespace(self)) }.unwrap_or_default()
    }

    pub fn original(self, name: &str) -> Original {
        let mut found = Original {
            is_native: 0,
            procedure: None,
            data: ptr::null_mut(),
            string_procedure: None,
            string_data: ptr::null_mut(),
            delete: None,
            rest: [0; 2],
        };
        let name = c::string(name);
        Tcl_GetCommandInfo(self, Text::new(&name), &mut found);
        // Replacing the command must not free its data.
        if found.delete.take().is_some() {
            Tcl_SetCommandInfo(self, Text::new(&name), &found);
        }
        found
    }

    /// For a command that takes values. This is quicker to call than one that `wrap` makes.
    pub fn define_as(self, name: &str, original: Original) {
        if original.is_native != 0
            && let Some(run) = original.procedure
        {
            let name = c::string(name);
            // SAFETY: Tcl gave the procedure and its data together.
            unsafe { Tcl_CreateObjCommand(self, Text::new(&name), run, original.data, None) };
        }
    }

    pub fn define<F: Fn(Self, &[Obj]) -> c_int + 'static>(self, name: &str, run: F) {
        unsafe extern "C" fn call<F: Fn(Interp, &[Obj]) -> c_int>(
            data: *mut c_void,
            interp: Interp,
            count: c_int,
            words: *const Obj,
        ) -> c_int {
            // SAFETY: `data` is the `Rc` below. The call holds a reference, as it may delete its own command.
            let run = unsafe {
                Rc::increment_strong_count(data.cast::<F>());
                Rc::from_raw(data.cast::<F>())
            };
            // SAFETY: Tcl gives that many words.
            run(interp, unsafe { c::slice(words, count) })
        }

        unsafe extern "C" fn delete<F>(data: *mut c_void) {
            // SAFETY: it is the `Rc` below, and Tcl deletes a command once.
            unsafe { Rc::decrement_strong_count(data.cast::<F>()) };
        }

        let data = Rc::into_raw(Rc::new(run)).cast_mut().cast();
        // SAFETY: both functions fit the data.
        unsafe {
            Tcl_CreateObjCommand(
                self,
                Text::new(&c::string(name)),
                call::<F>,
                data,
                Some(delete::<F>),
            )
        };
    }

    /// Replaces a command with one that may call it.
    pub fn wrap(self, name: &str, run: impl Fn(Original, Self, &[Obj]) -> c_int + 'static) {
        let original = self.original(name);
        self.define(name, move |interp, words| run(original, interp, words));
    }
}
