//! No secret is left in masked output, and the result does not depend on how the output is split.
//! The input is two secrets and the output, with 0xff between them.

#![no_main]
#![allow(dead_code, unused_imports)]

#[path = "../../host/src/base"]
mod base {
    pub mod error;
    pub mod escapes;
    pub mod text;
}
#[path = "../../host/src/access/secrets"]
mod secrets {
    pub mod mask;
    pub mod store;
}

use secrets::mask::Mask;
use secrets::store::Secrets;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [first, second, output] = bytes.splitn(3, |&byte| byte == 0xff).collect::<Vec<_>>()[..]
    else {
        return;
    };
    let mut secrets = Secrets::default();
    // The mask itself would spell out a secret made of asterisks.
    if [first, second].concat().contains(&b'*')
        || secrets
            .insert("a", first)
            .and(secrets.insert("b", second))
            .is_err()
    {
        return;
    }
    let in_pieces = |releases: bool| {
        let (mut mask, mut masked) = (Mask::default(), Vec::new());
        for piece in output.chunks(1 + output.len() % 5) {
            mask.push(&secrets, piece, &mut masked);
            if releases {
                mask.release(&secrets, &mut masked);
            }
        }
        mask.finish(&secrets, &mut masked);
        masked
    };
    let whole = secrets.masked(output);
    assert_eq!(in_pieces(false), whole);
    assert_eq!(
        (secrets.find(&whole), secrets.find(&in_pieces(true))),
        (None, None)
    );
});
