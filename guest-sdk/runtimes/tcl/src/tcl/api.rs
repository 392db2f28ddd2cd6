//! As much of Tcl's and Expect's C interface as this layer uses.

use std::ffi::{CStr, c_int, c_void};
use std::ptr::{self, NonNull};

use crate::c::{self, Array, Text};
use crate::posix::errors::Errno;

pub const OK: c_int = 0;
pub const ERROR: c_int = 1;
pub const GLOBAL_ONLY: c_int = 1;
pub const READABLE: c_int = 2;
pub const WRITABLE: c_int = 4;

/// Each of these is a live one of Tcl's, as only Tcl makes them.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Interp(NonNull<c_void>);

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Obj(NonNull<c_int>);

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct TclChannel(NonNull<c_void>);

#[derive(Clone, Copy)]
#[repr(transparent)]
struct Encoding(NonNull<c_void>);

type ObjProc = unsafe extern "C" fn(*mut c_void, Interp, c_int, *const Obj) -> c_int;

/// `Tcl_CmdInfo`: a command as it was before it was replaced.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Original {
    is_native: c_int,
    procedure: Option<ObjProc>,
    data: *mut c_void,
    rest: [usize; 5],
}

#[repr(C)]
struct DString {
    text: Text<'static>,
    lengths: [c_int; 2],
    space: [u8; 200],
}

unsafe extern "C" {
    pub safe fn Tcl_FindExecutable(path: Text);
    pub safe fn Tcl_CreateInterp() -> Interp;
    pub safe fn Tcl_Init(interp: Interp) -> c_int;
    pub safe fn Expect_Init(interp: Interp) -> c_int;
    pub safe fn Tcl_Eval(interp: Interp, script: Text) -> c_int;
    pub safe fn Tcl_GetStringResult<'a>(interp: Interp) -> Text<'a>;
    pub safe fn Tcl_SetObjResult(interp: Interp, result: Obj);
    pub safe fn Tcl_SetVar2(
        interp: Interp,
        name: Text,
        element: Text,
        value: Text,
        flags: c_int,
    ) -> Text<'static>;
    pub safe fn Tcl_PosixError<'a>(interp: Interp) -> Text<'a>;
    pub safe fn Tcl_GetChannel(
        interp: Interp,
        name: Text,
        mode: Option<&mut c_int>,
    ) -> Option<TclChannel>;
    pub safe fn Tcl_GetChannelHandle(
        channel: TclChannel,
        direction: c_int,
        handle: &mut usize,
    ) -> c_int;
    pub safe fn Tcl_Flush(channel: TclChannel) -> c_int;
    pub safe fn Tcl_FSGetNativePath<'a>(path: Obj) -> Text<'a>;
    pub safe fn Tcl_CreateFileHandler(
        number: c_int,
        mask: c_int,
        ready: extern "C" fn(TclChannel, c_int),
        data: Option<TclChannel>,
    );
    pub safe fn Tcl_DeleteFileHandler(number: c_int);
    pub safe fn exp_get_var<'a>(interp: Interp, name: Text) -> Text<'a>;
    safe fn Tcl_NewStringObj(text: Text, length: c_int) -> Obj;
    safe fn Tcl_GetString<'a>(value: Obj) -> Text<'a>;
    safe fn Tcl_GetEncoding(interp: Option<Interp>, name: Text) -> Option<Encoding>;
    safe fn Tcl_GetCommandInfo(interp: Interp, name: Text, to: &mut Original) -> c_int;
    safe fn Tcl_UtfToExternalDString<'a>(
        to: Option<Encoding>,
        text: Text,
        length: c_int,
        space: &mut DString,
    ) -> Text<'a>;
    safe fn Tcl_ExternalToUtfDString<'a>(
        from: Option<Encoding>,
        text: Text,
        length: c_int,
        space: &mut DString,
    ) -> Text<'a>;
    safe fn Tcl_DStringFree(space: &mut DString);
    fn TclFreeObj(value: Obj);
    fn Tcl_CreateObjCommand(
        interp: Interp,
        name: Text,
        run: ObjProc,
        data: *mut c_void,
        delete: usize,
    ) -> usize;
}

fn converted(convert: impl FnOnce(&mut DString) -> Text<'static>) -> Vec<u8> {
    let mut space = DString {
        text: Text::NULL,
        lengths: [0; 2],
        space: [0; 200],
    };
    let bytes = convert(&mut space).bytes().to_vec();
    Tcl_DStringFree(&mut space);
    bytes
}

/// Tcl's text in the system's encoding, as `exec` passes it on.
pub fn external(text: Text) -> String {
    String::from_utf8_lossy(&converted(|space| {
        Tcl_UtfToExternalDString(None, text, -1, space)
    }))
    .into()
}

/// The reverse.
pub fn internal(text: &str) -> std::ffi::CString {
    c::string(converted(|space| {
        Tcl_ExternalToUtfDString(None, (&*c::string(text)).into(), -1, space)
    }))
}

/// Tcl's text as true UTF-8, which has no surrogates.
pub fn unicode(text: Text) -> String {
    let utf8 = Tcl_GetEncoding(None, c"utf-8".into());
    String::from_utf8_lossy(&converted(|space| {
        Tcl_UtfToExternalDString(utf8, text, -1, space)
    }))
    .into()
}

impl Obj {
    /// Something must take it over. See `held`.
    pub fn new(text: &CStr) -> Self {
        Tcl_NewStringObj(text.into(), -1)
    }

    /// Holds a reference to it during a call, and then frees it if no one else has one.
    pub fn held<T>(self, call: impl FnOnce(Self) -> T) -> T {
        // SAFETY: an object begins with its count of references.
        unsafe { *self.0.as_ptr() += 1 };
        let result = call(self);
        // SAFETY: as above, and our reference has kept it alive.
        unsafe {
            *self.0.as_ptr() -= 1;
            if *self.0.as_ptr() == 0 {
                TclFreeObj(self);
            }
        }
        result
    }

    pub fn text(&self) -> Text<'_> {
        Tcl_GetString(*self)
    }
}

impl Original {
    pub fn call(&self, interp: Interp, words: &[Obj]) -> c_int {
        // SAFETY: Tcl gave the two together.
        self.procedure.map_or(ERROR, |run| unsafe {
            run(self.data, interp, words.len() as c_int, words.as_ptr())
        })
    }
}

impl Interp {
    pub fn eval(self, script: &str) -> c_int {
        Tcl_Eval(self, (&*c::string(script)).into())
    }

    pub fn fail(self, message: &str) -> c_int {
        Tcl_SetObjResult(self, Obj::new(&c::string(message)));
        ERROR
    }

    /// Fails as Tcl does after a system call, with `errorCode` set.
    pub fn fail_with(self, action: &str, error: Errno) -> c_int {
        error.set();
        self.fail(&format!("{action}: {}", Tcl_PosixError(self).lossy()))
    }

    pub fn original(self, name: &str) -> Original {
        let mut found = Original {
            is_native: 0,
            procedure: None,
            data: ptr::null_mut(),
            rest: [0; 5],
        };
        Tcl_GetCommandInfo(self, (&*c::string(name)).into(), &mut found);
        found
    }

    pub fn define_as(self, name: &str, original: Original) {
        // SAFETY: Tcl gave the two together.
        original.procedure.map(|run| unsafe {
            Tcl_CreateObjCommand(self, (&*c::string(name)).into(), run, original.data, 0)
        });
    }

    pub fn define<F: Fn(Self, &[Obj]) -> c_int + 'static>(self, name: &str, run: F) {
        unsafe extern "C" fn call<F: Fn(Interp, &[Obj]) -> c_int>(
            run: *mut c_void,
            interp: Interp,
            count: c_int,
            words: *const Obj,
        ) -> c_int {
            // SAFETY: `run` is the one that was leaked below, and Tcl gives that many words.
            unsafe { (*run.cast::<F>())(interp, std::slice::from_raw_parts(words, count as usize)) }
        }
        // SAFETY: `call` fits the data.
        unsafe {
            Tcl_CreateObjCommand(
                self,
                (&*c::string(name)).into(),
                call::<F>,
                Box::into_raw(Box::new(run)).cast(),
                0,
            )
        };
    }
}

/// A command's words, from C.
pub type Words = Array<Obj>;
