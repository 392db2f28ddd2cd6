//! Keeps the compiled form of the modules that an interpreter imports.
//!
//! An entry is named by its source, and made by a fresh instance that runs no script. So no script can
//! choose what another one loads.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::cache::Cache;
use super::script::Script;
use crate::base::digest::sha256;
use crate::ending::limits::Limits;
use crate::ending::stop::Stop;
use crate::os::run_handle::Handle;

/// What one run may add to the cache. Past this, or past its CPU limit, it compiles for itself.
const MAX_STORED: u64 = 64 << 20;
const STACK: usize = 2 << 20;
const CANCELLATION_CHECK: Duration = Duration::from_millis(20);

/// Runs a fresh instance of the script's interpreter on a module's source.
type Compile = fn(&Script, Vec<u8>, Limits, Handle) -> Option<Vec<u8>>;

pub(crate) struct Precompiler {
    script: Script,
    /// What is left for compiling, in all.
    budget: Limits,
    run: Handle,
    compile: Compile,
}

impl Precompiler {
    pub fn new(script: &Script, limits: &Limits, run: &Handle, compile: Compile) -> Self {
        let budget = Limits {
            output: MAX_STORED,
            time: None,
            ..limits.clone()
        };
        Self {
            script: script.clone(),
            budget,
            run: run.clone(),
            compile,
        }
    }

    pub fn compiled(&mut self, source: Vec<u8>) -> Result<Option<Vec<u8>>, Stop> {
        let Some(runtime) = self.script.language().runtime() else {
            return Ok(None);
        };
        let cache = Cache::open(self.script.cache_folder.clone());
        let key = sha256(&[&b"module"[..], &runtime.hash(), &source].concat());
        if let Some(code) = cache.read(&key) {
            return Ok(Some(code));
        }
        if self.budget.cpu == Some(Duration::ZERO) {
            return Ok(None);
        }
        let began = Instant::now();
        let code = self.compile_apart(source)?;
        if let Some(left) = &mut self.budget.cpu {
            *left = left.saturating_sub(began.elapsed());
        }
        if let Some(code) = &code {
            self.budget.output = self.budget.output.saturating_sub(code.len() as u64);
            cache.store(&key, code);
        }
        Ok(code)
    }

    /// On another thread, as the script may have used most of this one's stack.
    fn compile_apart(&self, source: Vec<u8>) -> Result<Option<Vec<u8>>, Stop> {
        let handle = Handle::default();
        let (sender, receiver) = mpsc::channel();
        std::thread::scope(|scope| {
            let own_handle = handle.clone();
            let work = move || {
                let code = (self.compile)(&self.script, source, self.budget.clone(), own_handle);
                let _ = sender.send(code);
            };
            // If no thread starts, the sender is dropped, which ends the loop.
            let _ = std::thread::Builder::new()
                .stack_size(STACK)
                .spawn_scoped(scope, work);
            loop {
                match receiver.recv_timeout(CANCELLATION_CHECK) {
                    Ok(code) => return Ok(code),
                    Err(RecvTimeoutError::Disconnected) => return Ok(None),
                    Err(RecvTimeoutError::Timeout) => {}
                }
                if let Err(stop) = self.run.check() {
                    handle.cancel();
                    return Err(stop);
                }
            }
        })
    }
}
