//! One allowance for every memory and table in the store, and for what the host holds for a guest.

use crate::ending::limits::Limit;
use crate::ending::stop::Stop;

/// Even an empty memory reserves gigabytes of address space.
const MEMORY_OVERHEAD: usize = 1 << 20;
const TABLE_ELEMENT: usize = 8;
const MAX_INSTANCES: usize = 500;

pub(crate) struct Memory {
    left: usize,
}

impl Memory {
    pub fn new(limit: u64) -> Self {
        Self {
            left: usize::try_from(limit).unwrap_or(usize::MAX),
        }
    }

    pub fn charge(&mut self, bytes: usize) -> Result<(), Stop> {
        self.left = self
            .left
            .checked_sub(bytes)
            .ok_or(Stop::Limit(Limit::Memory))?;
        Ok(())
    }

    pub fn refund(&mut self, bytes: usize) {
        self.left += bytes;
    }

    fn grow(
        &mut self,
        current: usize,
        desired: usize,
        maximum: Option<usize>,
        cost: usize,
    ) -> wasmtime::Result<bool> {
        if maximum.is_some_and(|maximum| desired > maximum && current > 0 && cost <= self.left) {
            return Ok(false);
        }
        self.charge(cost)?;
        Ok(true)
    }
}

impl wasmtime::ResourceLimiter for Memory {
    fn memory_growing(
        &mut self,
        current: usize,
        desired: usize,
        maximum: Option<usize>,
    ) -> wasmtime::Result<bool> {
        let growth = desired.saturating_sub(current);
        self.grow(
            current,
            desired,
            maximum,
            if current == 0 {
                growth.max(MEMORY_OVERHEAD)
            } else {
                growth
            },
        )
    }

    fn table_growing(
        &mut self,
        current: usize,
        desired: usize,
        maximum: Option<usize>,
    ) -> wasmtime::Result<bool> {
        self.grow(
            current,
            desired,
            maximum,
            desired
                .saturating_sub(current)
                .saturating_mul(TABLE_ELEMENT),
        )
    }

    fn instances(&self) -> usize {
        MAX_INSTANCES
    }
}
