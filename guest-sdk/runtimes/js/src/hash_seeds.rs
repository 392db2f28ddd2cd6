//! QuickJS seeds its hash tables with `getentropy`, which `scripts/wasm-cargo` renames to this.

#![allow(unsafe_code, reason = "C calls it")]

use wasip2::random::insecure;

/// Leaves the secure numbers to the script, so that what a recording replays does not depend on QuickJS's version.
#[unsafe(no_mangle)]
unsafe extern "C" fn parley_getentropy(to: *mut u8, length: usize) -> i32 {
    // SAFETY: as for `getentropy`, there is room for `length` bytes.
    let to = unsafe { std::slice::from_raw_parts_mut(to, length) };
    for part in to.chunks_mut(8) {
        part.copy_from_slice(&insecure::get_insecure_random_u64().to_le_bytes()[..part.len()]);
    }
    0
}
