//! Clocks and sleeps, through the backend. Only a clock is ever not ready: no other WASI stream blocks.

use wasmtime::Result;
use wasmtime::component::Resource;
use wasmtime_wasi::p2::bindings::clocks::{monotonic_clock, wall_clock};
use wasmtime_wasi::p2::bindings::sync::io::poll;
use wasmtime_wasi::p2::{DynPollable, Pollable};

use crate::backend::recording::TICK;
use crate::calls::Nanos;
use crate::session::state::Session;

const SECOND: Nanos = 1_000_000_000;

type PollableRef = Resource<DynPollable>;

struct Timer;

#[async_trait::async_trait]
impl Pollable for Timer {
    async fn ready(&mut self) {}
}

impl wall_clock::Host for Session {
    fn now(&mut self) -> Result<wall_clock::Datetime> {
        let now = self.wasi.started.saturating_add(self.backend.now()?);
        Ok(wall_clock::Datetime {
            seconds: now / SECOND,
            nanoseconds: (now % SECOND) as u32,
        })
    }

    fn resolution(&mut self) -> Result<wall_clock::Datetime> {
        Ok(wall_clock::Datetime {
            seconds: 0,
            nanoseconds: TICK as u32,
        })
    }
}

impl monotonic_clock::Host for Session {
    fn now(&mut self) -> Result<Nanos> {
        Ok(self.backend.now()?)
    }

    fn resolution(&mut self) -> Result<Nanos> {
        Ok(TICK)
    }

    fn subscribe_instant(&mut self, when: Nanos) -> Result<PollableRef> {
        let timer = self.table.push(Timer)?;
        let pollable = wasmtime_wasi::p2::subscribe(&mut self.table, timer)?;
        self.wasi.timers.insert(pollable.rep(), when);
        Ok(pollable)
    }

    fn subscribe_duration(&mut self, duration: Nanos) -> Result<PollableRef> {
        let now = self.backend.now()?;
        self.subscribe_instant(now.saturating_add(duration))
    }
}

impl poll::Host for Session {
    fn poll(&mut self, pollables: Vec<PollableRef>) -> Result<Vec<u32>> {
        let due: Vec<Option<Nanos>> = pollables
            .iter()
            .map(|pollable| self.wasi.timers.get(&pollable.rep()).copied())
            .collect();
        let soonest = *due
            .iter()
            .min()
            .ok_or_else(|| wasmtime::format_err!("it polled an empty list"))?;
        if let Some(soonest) = soonest {
            self.backend.sleep(soonest)?;
        }
        let now = if due.iter().any(Option::is_some) {
            Some(self.backend.now()?)
        } else {
            None
        };
        Ok((0..)
            .zip(due)
            .filter(|(_, due)| *due <= now)
            .map(|(index, _)| index)
            .collect())
    }
}

impl poll::HostPollable for Session {
    fn ready(&mut self, pollable: PollableRef) -> Result<bool> {
        let Some(&due) = self.wasi.timers.get(&pollable.rep()) else {
            return Ok(true);
        };
        Ok(self.backend.now()? >= due)
    }

    fn block(&mut self, pollable: PollableRef) -> Result<()> {
        poll::Host::poll(self, vec![pollable]).map(drop)
    }

    fn drop(&mut self, pollable: PollableRef) -> Result<()> {
        self.wasi.timers.remove(&pollable.rep());
        poll::HostPollable::drop(&mut self.table, pollable)
    }
}
