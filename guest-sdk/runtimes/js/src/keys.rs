//! Reads the DER of RSA and elliptic-curve keys, for `crypto.subtle.importKey`.

use pkcs1::{RsaPrivateKeyRef, RsaPublicKeyRef};
use pkcs8::{AlgorithmIdentifierRef, ObjectIdentifier, PrivateKeyInfoRef, SubjectPublicKeyInfoRef};
use rquickjs::{Ctx, Object, Result, Value};
use sec1::EcPrivateKey;

use crate::natives::get;
use crate::values::{Body, IntoScript};

const RSA: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.113549.1.1.1");

pub const FUNCTIONS: &[(&str, Body)] = &[
    ("parsePkcs8", |call| {
        let der: Vec<u8> = get(&call, 0)?;
        private_key(&der).into_script(call.ctx())
    }),
    ("parseSpki", |call| {
        let der: Vec<u8> = get(&call, 0)?;
        public_key(&der).into_script(call.ctx())
    }),
];

/// `KeyParts` in `lib/native.d.ts`.
struct KeyParts<'a> {
    kind: ObjectIdentifier,
    members: Vec<(&'static str, &'a [u8])>,
}

/// RSA, or else the curve that the parameters name.
fn kind_of(algorithm: AlgorithmIdentifierRef) -> Option<ObjectIdentifier> {
    if algorithm.oid == RSA {
        Some(RSA)
    } else {
        algorithm.parameters_oid().ok()
    }
}

fn private_key(der: &[u8]) -> Option<KeyParts<'_>> {
    let info = PrivateKeyInfoRef::try_from(der).ok()?;
    let kind = kind_of(info.algorithm)?;
    let inner = info.private_key.as_bytes();
    let members = if kind == RSA {
        let key = RsaPrivateKeyRef::try_from(inner).ok()?;
        vec![
            ("n", key.modulus.as_bytes()),
            ("e", key.public_exponent.as_bytes()),
            ("d", key.private_exponent.as_bytes()),
        ]
    } else {
        vec![("d", EcPrivateKey::try_from(inner).ok()?.private_key)]
    };
    Some(KeyParts { kind, members })
}

fn public_key(der: &[u8]) -> Option<KeyParts<'_>> {
    let info = SubjectPublicKeyInfoRef::try_from(der).ok()?;
    let kind = kind_of(info.algorithm)?;
    let inner = info.subject_public_key.as_bytes()?;
    let members = if kind == RSA {
        let key = RsaPublicKeyRef::try_from(inner).ok()?;
        vec![
            ("n", key.modulus.as_bytes()),
            ("e", key.public_exponent.as_bytes()),
        ]
    } else {
        vec![("point", inner)]
    };
    Some(KeyParts { kind, members })
}

impl IntoScript for KeyParts<'_> {
    fn into_script<'js>(self, ctx: &Ctx<'js>) -> Result<Value<'js>> {
        let parts = Object::new(ctx.clone())?;
        parts.set("kind", self.kind.to_string())?;
        for (name, bytes) in self.members {
            parts.set(name, bytes.to_vec().into_script(ctx)?)?;
        }
        Ok(parts.into_value())
    }
}
