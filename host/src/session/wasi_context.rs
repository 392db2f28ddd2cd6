//! What WASI gives a guest: arguments, variables, standard output, random numbers, and no network.

use std::collections::BTreeMap;

use rand::rngs::ChaCha20Rng;
use rand::{RngExt, SeedableRng};
use wasmtime_wasi::WasiCtx;

use super::wasi_streams::Printer;
use crate::access::Permissions;
use crate::backend::recording::Header;
use crate::calls::Nanos;
use crate::ending::refusal::Refusal;
use crate::output::{Channel, Console};

const MAX_RANDOM: u64 = 1 << 20;

pub(crate) struct Wasi {
    pub context: WasiCtx,
    /// Why the last call on a path was refused, if for want of a grant.
    pub file_denial: Option<Refusal>,
    /// Nanoseconds from the Unix epoch to the start of the run.
    pub started: Nanos,
    /// When each clock subscription is due, by its pollable.
    pub timers: BTreeMap<u32, Nanos>,
}

impl Wasi {
    pub fn new(
        header: &Header,
        arguments: &[String],
        working_folder: Option<&str>,
        permissions: &Permissions,
        console: &Console,
    ) -> Self {
        let mut random = ChaCha20Rng::from_seed(
            crate::base::digest::parse_hex(&header.seed).unwrap_or_default(),
        );
        let mut variables: BTreeMap<String, String> =
            permissions.script_environment().into_iter().collect();
        variables.extend(header.variables.iter().cloned());
        let mut context = WasiCtx::builder();
        if let Some(folder) = working_folder {
            context.initial_cwd(folder);
        }
        context
            .args(arguments)
            .envs(&variables.into_iter().collect::<Vec<_>>())
            .stdout(Printer::new(console.clone(), Channel::Stdout))
            .stderr(Printer::new(console.clone(), Channel::Stderr))
            .allow_blocking_current_thread(true)
            .allow_tcp(false)
            .allow_udp(false)
            .allow_ip_name_lookup(false)
            .max_random_size(MAX_RANDOM)
            .insecure_random_seed(random.random())
            .insecure_random(ChaCha20Rng::from_rng(&mut random))
            .secure_random(random);
        Self {
            context: context.build(),
            file_denial: None,
            started: header.started.saturating_mul(1000),
            timers: BTreeMap::new(),
        }
    }
}
