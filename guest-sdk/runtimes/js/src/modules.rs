//! Loads the built-in modules, and asks `lib/modules.js` for a script's own.

use std::cell::RefCell;

use rquickjs::loader::{ImportAttributes, Loader, Resolver};
use rquickjs::{Ctx, Error, Function, Module, Object, Persistent, Result};

use crate::{bindings, natives};

const PREFIX: &str = "parley:";
static BUILT_IN: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/modules.rs"));

thread_local! {
    static HOOKS: RefCell<Option<Persistent<Object<'static>>>> = const { RefCell::new(None) };
}

pub fn set_hooks(hooks: Object) {
    HOOKS.set(Some(Persistent::save(&hooks.ctx().clone(), hooks)));
}

pub fn hook<'js>(ctx: &Ctx<'js>, name: &str) -> Result<Function<'js>> {
    HOOKS
        .with_borrow(Clone::clone)
        .ok_or(Error::Unknown)?
        .restore(ctx)?
        .get(name)
}

/// The exports of a built-in module. None of them awaits.
pub fn import_now<'js>(ctx: &Ctx<'js>, name: &str) -> Result<Object<'js>> {
    // Through a module of its own, so that one that is loaded already is not loaded twice.
    let (module, done) = Module::declare(
        ctx.clone(),
        PREFIX,
        format!("export * as all from {name:?}"),
    )?
    .eval()?;
    done.result::<()>().transpose()?;
    module.get("all")
}

/// Tells the runtime of an error in the source, which has a status of its own. It may give one other source to try.
pub fn declare<'js>(ctx: &Ctx<'js>, name: &str, mut source: String) -> Result<Module<'js>> {
    let mut may_retry = true;
    loop {
        // QuickJS takes a C string. Within a literal, the escape means the same.
        if let Ok(module) = Module::declare(ctx.clone(), name, source.replace('\0', "\\u0000")) {
            return Ok(module);
        }
        let error = ctx.catch();
        match hook(ctx, "onInvalid")?.call((error.clone(), name))? {
            Some(other) if may_retry => source = other,
            _ => return Err(ctx.throw(error)),
        }
        may_retry = false;
    }
}

pub struct Modules;

impl Resolver for Modules {
    fn resolve<'js>(
        &mut self,
        ctx: &Ctx<'js>,
        from: &str,
        specifier: &str,
        _: Option<ImportAttributes<'js>>,
    ) -> Result<String> {
        if !from.starts_with(PREFIX) {
            return hook(ctx, "resolve")?.call((specifier, from));
        }
        Ok(match specifier.strip_prefix("./") {
            Some(file) => format!("{PREFIX}{file}"),
            None => specifier.into(),
        })
    }
}

impl Loader for Modules {
    fn load<'js>(
        &mut self,
        ctx: &Ctx<'js>,
        name: &str,
        _: Option<ImportAttributes<'js>>,
    ) -> Result<Module<'js>> {
        if let Some((_, bytecode)) = BUILT_IN.iter().find(|(own, _)| *own == name) {
            #[allow(unsafe_code)]
            // SAFETY: this version of QuickJS wrote it, as this guest was built.
            return unsafe { Module::load(ctx.clone(), bytecode) };
        }
        if name == "parley:native" {
            return Module::declare_def::<natives::Natives, _>(ctx.clone(), name);
        }
        if let Some(interface) = bindings::declare(ctx, name) {
            return interface;
        }
        let source = hook(ctx, "load")?.call((name,))?;
        let module = declare(ctx, name, source)?;
        hook(ctx, "fillMeta")?.call::<_, ()>((module.meta()?, name))?;
        Ok(module)
    }
}
