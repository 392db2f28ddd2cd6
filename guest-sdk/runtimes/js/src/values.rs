//! WIT values as JavaScript's, and back.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::rc::{Rc, Weak};

use rquickjs::class::{JsClass, Readable, Trace, Tracer};
use rquickjs::function::{Constructor, IntoJsFunc, ParamRequirement, Params};
use rquickjs::module::Declarations;
use rquickjs::{
    Array, BigInt, Class, Coerced, Ctx, Error, Exception, Function, IntoJs, JsLifetime, Object,
    Persistent, Result, TypedArray, Value,
};

use crate::wit::types;

pub trait IntoScript: Sized {
    fn into_script<'js>(self, ctx: &Ctx<'js>) -> Result<Value<'js>>;

    fn list_into_script<'js>(list: Vec<Self>, ctx: &Ctx<'js>) -> Result<Value<'js>> {
        list.into_iter()
            .map(|item| item.into_script(ctx))
            .collect::<Result<Vec<_>>>()?
            .into_js(ctx)
    }
}

pub trait FromScript: Sized {
    fn from_script(value: Value) -> Result<Self>;

    fn list_from_script(value: Value) -> Result<Vec<Self>> {
        value
            .get::<Array>()?
            .iter()
            .map(|item| Self::from_script(item?))
            .collect()
    }
}

macro_rules! as_rquickjs_has_it {
    ($($ty:ty),*) => {$(
        impl IntoScript for $ty {
            fn into_script<'js>(self, ctx: &Ctx<'js>) -> Result<Value<'js>> {
                self.into_js(ctx)
            }
        }

        impl FromScript for $ty {
            fn from_script(value: Value) -> Result<Self> {
                value.get()
            }
        }
    )*};
}
as_rquickjs_has_it!((), u16, u32, i16, i32, f64, String);

impl IntoScript for &str {
    fn into_script<'js>(self, ctx: &Ctx<'js>) -> Result<Value<'js>> {
        self.into_js(ctx)
    }
}

impl IntoScript for bool {
    fn into_script<'js>(self, ctx: &Ctx<'js>) -> Result<Value<'js>> {
        self.into_js(ctx)
    }
}

impl FromScript for bool {
    fn from_script(value: Value) -> Result<Self> {
        Ok(value.get::<Coerced<bool>>()?.0)
    }
}

impl IntoScript for u8 {
    fn into_script<'js>(self, ctx: &Ctx<'js>) -> Result<Value<'js>> {
        self.into_js(ctx)
    }

    fn list_into_script<'js>(list: Vec<u8>, ctx: &Ctx<'js>) -> Result<Value<'js>> {
        TypedArray::<u8>::new_copy(ctx.clone(), list).map(TypedArray::into_value)
    }
}

impl FromScript for u8 {
    fn from_script(value: Value) -> Result<Self> {
        value.get()
    }

    #[allow(unsafe_code)]
    fn list_from_script(value: Value) -> Result<Vec<u8>> {
        if let Some(text) = value.as_string() {
            return text.to_string().map(String::into_bytes);
        }
        let array = TypedArray::<u8>::from_value(value)?;
        // SAFETY: no script runs before they are copied.
        Ok(unsafe { array.as_bytes() }.unwrap_or_default().to_vec())
    }
}

impl IntoScript for u64 {
    fn into_script<'js>(self, ctx: &Ctx<'js>) -> Result<Value<'js>> {
        BigInt::from_u64(ctx.clone(), self).map(BigInt::into_value)
    }
}

impl IntoScript for i64 {
    fn into_script<'js>(self, ctx: &Ctx<'js>) -> Result<Value<'js>> {
        BigInt::from_i64(ctx.clone(), self).map(BigInt::into_value)
    }
}

impl FromScript for i64 {
    fn from_script(value: Value) -> Result<Self> {
        value.get::<BigInt>()?.to_i64()
    }
}

impl FromScript for u64 {
    fn from_script(value: Value) -> Result<Self> {
        i64::from_script(value).map(i64::cast_unsigned)
    }
}

impl<T: IntoScript> IntoScript for Vec<T> {
    fn into_script<'js>(self, ctx: &Ctx<'js>) -> Result<Value<'js>> {
        T::list_into_script(self, ctx)
    }
}

impl<T: FromScript> FromScript for Vec<T> {
    fn from_script(value: Value) -> Result<Self> {
        T::list_from_script(value)
    }
}

impl<T: IntoScript> IntoScript for Option<T> {
    fn into_script<'js>(self, ctx: &Ctx<'js>) -> Result<Value<'js>> {
        match self {
            Some(inner) => inner.into_script(ctx),
            None => ().into_js(ctx),
        }
    }
}

impl<T: FromScript> FromScript for Option<T> {
    fn from_script(value: Value) -> Result<Self> {
        if value.is_undefined() || value.is_null() {
            return Ok(None);
        }
        T::from_script(value).map(Some)
    }
}

impl<A: IntoScript, B: IntoScript> IntoScript for (A, B) {
    fn into_script<'js>(self, ctx: &Ctx<'js>) -> Result<Value<'js>> {
        vec![self.0.into_script(ctx)?, self.1.into_script(ctx)?].into_js(ctx)
    }
}

impl IntoScript for (f64, f64, f64) {
    fn into_script<'js>(self, ctx: &Ctx<'js>) -> Result<Value<'js>> {
        vec![self.0, self.1, self.2].into_js(ctx)
    }
}

impl<T: FromScript + Copy> FromScript for (T, T) {
    fn from_script(value: Value) -> Result<Self> {
        <[T; 2]>::try_from(T::list_from_script(value)?)
            .map(Into::into)
            .map_err(|_| Error::new_from_js("array", "two values"))
    }
}

impl<T: FromScript + Copy> FromScript for (T, T, T, T) {
    fn from_script(value: Value) -> Result<Self> {
        <[T; 4]>::try_from(T::list_from_script(value)?)
            .map(Into::into)
            .map_err(|_| Error::new_from_js("array", "four values"))
    }
}

/// An error is thrown, with the record as its `payload`.
impl<T: IntoScript> IntoScript for std::result::Result<T, types::Error> {
    fn into_script<'js>(self, ctx: &Ctx<'js>) -> Result<Value<'js>> {
        match self {
            Ok(inner) => inner.into_script(ctx),
            Err(error) => {
                let thrown = object(ctx, [("payload", error.into_script(ctx)?)])?;
                Err(ctx.throw(thrown))
            }
        }
    }
}

pub fn object<'js, const N: usize>(
    ctx: &Ctx<'js>,
    members: [(&str, Value<'js>); N],
) -> Result<Value<'js>> {
    let object = Object::new(ctx.clone())?;
    for (name, value) in members {
        object.set(name, value)?;
    }
    Ok(object.into_value())
}

pub fn tagged<'js>(ctx: &Ctx<'js>, tag: &str, inner: impl IntoScript) -> Result<Value<'js>> {
    object(
        ctx,
        [("tag", tag.into_js(ctx)?), ("val", inner.into_script(ctx)?)],
    )
}

pub fn member<T: FromScript>(of: &Value, name: &str) -> Result<T> {
    T::from_script(of.get::<Object>()?.get(name)?)
}

pub fn unknown_case() -> Error {
    Error::new_from_js("string", "one of its cases")
}

pub fn declare_all(to: &Declarations, names: &[&str]) -> Result<()> {
    for name in names {
        to.declare(*name)?;
    }
    Ok(())
}

pub type Body = for<'a, 'js> fn(Params<'a, 'js>) -> Result<Value<'js>>;

struct Native(Body);

impl<'js> IntoJsFunc<'js, ()> for Native {
    fn param_requirements() -> ParamRequirement {
        ParamRequirement::any()
    }

    fn call<'a>(&self, call: Params<'a, 'js>) -> Result<Value<'js>> {
        self.0(call)
    }
}

pub fn native<'js>(ctx: &Ctx<'js>, body: Body) -> Result<Function<'js>> {
    Function::new(ctx.clone(), Native(body))
}

pub fn argument<'js>(call: &Params<'_, 'js>, index: usize) -> Value<'js> {
    call.arg(index)
        .unwrap_or_else(|| Value::new_undefined(call.ctx().clone()))
}

/// Empty once its resource has been disposed of.
type Slot = RefCell<Option<Rc<dyn Any>>>;

/// Any of the WIT's resources.
pub struct Resource(Rc<Slot>);

thread_local! {
    /// Each slot that a script may still refer to, oldest first.
    static SLOTS: RefCell<Vec<Weak<Slot>>> = const { RefCell::new(Vec::new()) };
}

fn new_slot(resource: Rc<dyn Any>) -> Rc<Slot> {
    let slot = Rc::new(RefCell::new(Some(resource)));
    SLOTS.with_borrow_mut(|slots| {
        if slots.len() == slots.capacity() {
            slots.retain(|slot| slot.strong_count() > 0);
            // With this much room, the sweeps take constant time for each slot.
            slots.reserve(slots.len());
        }
        slots.push(Rc::downgrade(&slot));
    });
    slot
}

/// Newest first, so that a wait goes before its conversation, and a conversation before its stream.
pub fn drop_all_resources() {
    for slot in SLOTS.take().iter().rev().filter_map(Weak::upgrade) {
        drop(slot.take());
    }
}

#[allow(unsafe_code)]
// SAFETY: it has no lifetime to change.
unsafe impl JsLifetime<'_> for Resource {
    type Changed<'to> = Self;
}

impl<'js> Trace<'js> for Resource {
    fn trace<'a>(&self, _: Tracer<'a, 'js>) {}
}

impl<'js> JsClass<'js> for Resource {
    const NAME: &'static str = "Resource";
    type Mutable = Readable;

    fn constructor(_: &Ctx<'js>) -> Result<Option<Constructor<'js>>> {
        Ok(None)
    }
}

/// The same for any other state that a script holds.
pub fn wrapped<'js, T: Any>(ctx: &Ctx<'js>, inner: T) -> Result<Value<'js>> {
    Class::instance_proto(Resource(new_slot(Rc::new(inner))), prototype_of::<T>(ctx)?)
        .map(Class::into_value)
}

fn prototype_of<'js, T: Any>(ctx: &Ctx<'js>) -> Result<Object<'js>> {
    thread_local!(static PROTOTYPES: RefCell<Vec<(TypeId, Persistent<Object<'static>>)>> = const { RefCell::new(Vec::new()) });
    PROTOTYPES.with_borrow_mut(|known| {
        if let Some((_, prototype)) = known.iter().find(|(id, _)| *id == TypeId::of::<T>()) {
            return prototype.clone().restore(ctx);
        }
        let prototype = Object::new(ctx.clone())?;
        let dispose = native(ctx, |call| {
            let this = Class::<Resource>::from_value(&call.this())?;
            drop(this.borrow().0.take());
            ().into_js(call.ctx())
        })?;
        prototype.set("dispose", dispose)?;
        known.push((TypeId::of::<T>(), Persistent::save(ctx, prototype.clone())));
        Ok(prototype)
    })
}

pub fn borrowed<T: Any>(value: Value) -> Result<Rc<T>> {
    let held = Class::<Resource>::from_value(&value)?
        .borrow()
        .0
        .borrow()
        .clone();
    held.and_then(|held| held.downcast().ok()).ok_or_else(|| {
        Exception::throw_type(
            value.ctx(),
            "this handle is of another kind, or has been disposed of",
        )
    })
}

pub fn borrowed_if_any<T: Any>(value: Value) -> Result<Option<Rc<T>>> {
    if value.is_undefined() || value.is_null() {
        return Ok(None);
    }
    borrowed(value).map(Some)
}

pub struct ResourceClass<'js> {
    pub prototype: Object<'js>,
    pub statics: Object<'js>,
}

impl<'js> ResourceClass<'js> {
    pub fn of<T: Any>(ctx: &Ctx<'js>) -> Result<Self> {
        Ok(Self {
            prototype: prototype_of::<T>(ctx)?,
            statics: Object::new(ctx.clone())?,
        })
    }

    /// It comes first in the WIT, so there are no statics to lose.
    pub fn construct_with(&mut self, body: Body) -> Result<()> {
        self.statics = native(self.prototype.ctx(), body)?
            .with_constructor(true)
            .into_inner();
        Ok(())
    }

    pub fn finish(self) -> Result<Object<'js>> {
        self.statics.set("prototype", self.prototype)?;
        Ok(self.statics)
    }
}
