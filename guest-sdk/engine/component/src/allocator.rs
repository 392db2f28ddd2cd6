//! Keeps freed small blocks for reuse. Each match passes several short lists between components,
//! and the system allocator would split and merge blocks for every one.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr;

const STEP: usize = 16;
const CLASSES: usize = 4;

thread_local! {
    /// For each size, a free block whose first word points to the next.
    static FREE: [Cell<*mut u8>; CLASSES] = const { [const { Cell::new(ptr::null_mut()) }; CLASSES] };
}

struct Recycler;

#[global_allocator]
static RECYCLER: Recycler = Recycler;

fn class(layout: Layout) -> Option<usize> {
    Some(layout.size().wrapping_sub(1) / STEP)
        .filter(|&class| class < CLASSES && layout.align() <= STEP)
}

// SAFETY: a small block has its class's whole size and alignment, holds a link only while it is
// free, and never goes back to `System`. Every other block is `System`'s from start to end.
#[allow(
    clippy::undocumented_unsafe_blocks,
    reason = "the comment above covers each"
)]
unsafe impl GlobalAlloc for Recycler {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Some(class) = class(layout) else {
            return unsafe { System.alloc(layout) };
        };
        let block = FREE.with(|free| free[class].get());
        if block.is_null() {
            return unsafe {
                System.alloc(Layout::from_size_align_unchecked((class + 1) * STEP, STEP))
            };
        }
        FREE.with(|free| free[class].set(unsafe { block.cast::<*mut u8>().read() }));
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        match class(layout) {
            Some(class) => unsafe {
                block
                    .cast::<*mut u8>()
                    .write(FREE.with(|free| free[class].replace(block)))
            },
            None => unsafe { System.dealloc(block, layout) },
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        unsafe {
            let wanted = Layout::from_size_align_unchecked(size, layout.align());
            if class(layout) == class(wanted) {
                return if class(layout).is_some() {
                    block
                } else {
                    System.realloc(block, layout, size)
                };
            }
            let moved = self.alloc(wanted);
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, layout.size().min(size));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}
