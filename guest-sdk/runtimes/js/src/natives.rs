//! The module `parley:native`, which `lib/native.d.ts` declares.

use std::cell::RefCell;
use std::io::{self, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding};
use flate2::{Compression, read};
use rquickjs::function::Params;
use rquickjs::module::{Declarations, Exports, ModuleDef};
use rquickjs::promise::PromiseState;
use rquickjs::{Ctx, IntoJs, Object, Promise, Result, Value, qjs};
use sha2::Digest;
use url::{Url, quirks};
use wasip2::random::random;

use crate::values::{Body, FromScript, IntoScript, argument, borrowed, native, wrapped};
use crate::wit::{engine, extensions};
use crate::{keys, module_files, modules};

pub struct Natives;

pub fn get<T: FromScript>(call: &Params, index: usize) -> Result<T> {
    T::from_script(argument(call, index))
}

const FUNCTIONS: &[(&str, Body)] = &[
    ("setHooks", |call| {
        modules::set_hooks(argument(&call, 0).get()?);
        ().into_js(call.ctx())
    }),
    ("importNow", |call| {
        modules::import_now(call.ctx(), &get::<String>(&call, 0)?)?.into_js(call.ctx())
    }),
    ("compile", |call| {
        let name: String = get(&call, 0)?;
        modules::declare(call.ctx(), &name, get(&call, 1)?)?;
        ().into_js(call.ctx())
    }),
    ("runJobs", |call| run_jobs(call.ctx())?.into_js(call.ctx())),
    ("promiseState", |call| {
        promise_state(argument(&call, 0).get()?)
    }),
    ("fillPlainMatch", |call| {
        fill_plain_match(&call)?.into_js(call.ctx())
    }),
    ("encode", |call| {
        get::<String>(&call, 0)?
            .into_bytes()
            .into_script(call.ctx())
    }),
    ("decode", |call| {
        (&*String::from_utf8_lossy(&get::<Vec<u8>>(&call, 0)?)).into_script(call.ctx())
    }),
    ("encodingName", |call| {
        encoding(&get::<String>(&call, 0)?)
            .map(Encoding::name)
            .into_script(call.ctx())
    }),
    ("newDecoder", |call| {
        let encoding = encoding(&get::<String>(&call, 0)?).unwrap_or(encoding_rs::UTF_8);
        let keeps_mark = get(&call, 1)?;
        let decoder = if keeps_mark {
            encoding.new_decoder_without_bom_handling()
        } else {
            encoding.new_decoder_with_bom_removal()
        };
        wrapped(call.ctx(), RefCell::new(decoder))
    }),
    ("decodeWith", |call| {
        let decoder = borrowed::<RefCell<Decoder>>(argument(&call, 0))?;
        let text = decode(
            &mut decoder.borrow_mut(),
            &get::<Vec<u8>>(&call, 1)?,
            get(&call, 2)?,
            get(&call, 3)?,
        );
        text.into_script(call.ctx())
    }),
    ("parseUrl", |call| {
        parse_url(&get::<String>(&call, 0)?, get(&call, 1)?)
            .map(url_parts)
            .into_script(call.ctx())
    }),
    ("changeUrl", |call| {
        let url: String = get(&call, 0)?;
        let part: String = get(&call, 1)?;
        let value: String = get(&call, 2)?;
        Url::parse(&url)
            .ok()
            .map(|url| url_parts(changed_url(url, &part, &value)))
            .into_script(call.ctx())
    }),
    // Drawn as the first runtime drew them, so that its recordings give the same numbers.
    ("random", |call| {
        (f64::from(random::get_random_u64() as u32) / 2f64.powi(32)).into_js(call.ctx())
    }),
    ("randomBytes", |call| {
        random::get_random_bytes(get::<u32>(&call, 0)?.into()).into_script(call.ctx())
    }),
    ("digest", |call| {
        digest(&get::<String>(&call, 0)?, &get::<Vec<u8>>(&call, 1)?).into_script(call.ctx())
    }),
    ("transform", |call| {
        let format: String = get(&call, 0)?;
        let compresses = get(&call, 1)?;
        let bytes: Vec<u8> = get(&call, 2)?;
        let result = transform(&format, compresses, &bytes).ok();
        result.into_script(call.ctx())
    }),
];

fn promise_state(promise: Promise<'_>) -> Result<Value<'_>> {
    let ctx = promise.ctx();
    let state = match promise.state() {
        PromiseState::Pending => "pending",
        PromiseState::Resolved => "fulfilled",
        PromiseState::Rejected => "rejected",
    };
    let result = match promise.result::<Value>() {
        Some(Ok(value)) => value,
        Some(Err(_)) => ctx.catch(),
        None => Value::new_undefined(ctx.clone()),
    };
    vec![state.into_js(ctx)?, result].into_js(ctx)
}

fn fill_plain_match(call: &Params) -> Result<bool> {
    let blank: Object = argument(call, 0).get()?;
    let wait = borrowed(argument(call, 1))?;
    let timeout = get::<Option<_>>(call, 2)?.unwrap_or(engine::Timeout::Usual);
    let Some((rule, texts)) = extensions::start_plain(&wait, timeout) else {
        return Ok(false);
    };
    let mut texts = texts.into_iter().map(|text| text.into_js(call.ctx()));
    blank.set("before", texts.next().transpose()?)?;
    for (group, text) in (0u32..).zip(texts) {
        let text = text?;
        if group == 0 {
            blank.set("text", &text)?;
        }
        blank.set(group, text)?;
    }
    if rule != 0 {
        blank.set("index", rule)?;
    }
    Ok(true)
}

fn all_functions() -> impl Iterator<Item = &'static (&'static str, Body)> {
    [FUNCTIONS, keys::FUNCTIONS, module_files::FUNCTIONS]
        .into_iter()
        .flatten()
}

impl ModuleDef for Natives {
    fn declare(to: &Declarations) -> Result<()> {
        for (name, _) in all_functions() {
            to.declare(*name)?;
        }
        Ok(())
    }

    fn evaluate<'js>(ctx: &Ctx<'js>, exports: &Exports<'js>) -> Result<()> {
        for (name, body) in all_functions() {
            exports.export(*name, native(ctx, *body)?)?;
        }
        Ok(())
    }
}

#[allow(unsafe_code)]
fn run_jobs(ctx: &Ctx) -> Result<()> {
    loop {
        // SAFETY: the context is live, and is the runtime's only one.
        let jobs_run = unsafe {
            let runtime = qjs::JS_GetRuntime(ctx.as_raw().as_ptr());
            qjs::JS_ExecutePendingJob(runtime, &mut std::ptr::null_mut())
        };
        match jobs_run {
            0 => return Ok(()),
            ..0 => return Err(rquickjs::Error::Exception),
            _ => {}
        }
    }
}

fn encoding(label: &str) -> Option<&'static Encoding> {
    Encoding::for_label_no_replacement(label.as_bytes())
}

fn decode(decoder: &mut Decoder, bytes: &[u8], is_last: bool, is_fatal: bool) -> Option<String> {
    let mut text = String::with_capacity(decoder.max_utf8_buffer_length(bytes.len())?);
    if is_fatal {
        let (result, _) = decoder.decode_to_string_without_replacement(bytes, &mut text, is_last);
        if result != DecoderResult::InputEmpty {
            return None;
        }
    } else {
        _ = decoder.decode_to_string(bytes, &mut text, is_last);
    }
    Some(text)
}

fn parse_url(text: &str, base: Option<String>) -> Option<Url> {
    match base {
        Some(base) => Url::parse(&base).ok()?.join(text).ok(),
        None => Url::parse(text).ok(),
    }
}

/// In the order of `PARTS` in `lib/web/url.js`.
fn url_parts(url: Url) -> Vec<String> {
    use quirks::*;
    let parts = [
        href, protocol, username, password, host, hostname, port, pathname, search, hash,
    ];
    parts
        .iter()
        .map(|part| part(&url).into())
        .chain([origin(&url)])
        .collect()
}

/// A value that is not valid changes nothing.
fn changed_url(mut url: Url, part: &str, value: &str) -> Url {
    match part {
        "protocol" => _ = quirks::set_protocol(&mut url, value),
        "username" => _ = quirks::set_username(&mut url, value),
        "password" => _ = quirks::set_password(&mut url, value),
        "host" => _ = quirks::set_host(&mut url, value),
        "hostname" => _ = quirks::set_hostname(&mut url, value),
        "port" => _ = quirks::set_port(&mut url, value),
        "pathname" => quirks::set_pathname(&mut url, value),
        "search" => quirks::set_search(&mut url, value),
        _ => quirks::set_hash(&mut url, value),
    }
    url
}

fn digest(name: &str, bytes: &[u8]) -> Option<Vec<u8>> {
    Some(match name {
        "MD5" => md5::Md5::digest(bytes).to_vec(),
        "SHA-1" => sha1::Sha1::digest(bytes).to_vec(),
        "SHA-256" => sha2::Sha256::digest(bytes).to_vec(),
        "SHA-384" => sha2::Sha384::digest(bytes).to_vec(),
        "SHA-512" => sha2::Sha512::digest(bytes).to_vec(),
        _ => return None,
    })
}

fn transform(format: &str, compresses: bool, bytes: &[u8]) -> io::Result<Vec<u8>> {
    let mut result = Vec::new();
    let level = Compression::default();
    match (format, compresses) {
        ("gzip", true) => read::GzEncoder::new(bytes, level).read_to_end(&mut result),
        ("gzip", false) => read::MultiGzDecoder::new(bytes).read_to_end(&mut result),
        ("deflate", true) => read::ZlibEncoder::new(bytes, level).read_to_end(&mut result),
        ("deflate", false) => read::ZlibDecoder::new(bytes).read_to_end(&mut result),
        (_, true) => read::DeflateEncoder::new(bytes, level).read_to_end(&mut result),
        (_, false) => read::DeflateDecoder::new(bytes).read_to_end(&mut result),
    }?;
    Ok(result)
}
