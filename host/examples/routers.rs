//! Backs up five mock routers at once, through plugins that it does not trust.
//!
//!     PASSWORD=plum-orbit routers record RECORDINGS examples/routers router_plugin.wasm
//!     routers replay RECORDINGS examples/routers router_plugin.wasm

use std::convert::Infallible;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use parley_host::{Connection, Host, Policy, Run, Secrets, Source};
use serde::Deserialize;

#[derive(Deserialize)]
struct Backup {
    config: String,
}

#[derive(Deserialize)]
struct Step {
    text: String,
}

#[derive(Clone)]
struct Application {
    host: Arc<Host>,
    folder: PathBuf,
    recordings: PathBuf,
    replays: bool,
}

impl Application {
    /// A run that borrows the router's connection, and has a recording of its own.
    fn run(&self, router: &str, connection: &Connection, script: &Path) -> Result<Run> {
        let run = Run::new(&self.host.load(self.folder.join(script))?).given(connection.lend());
        let name = script.file_name().unwrap_or_default().display();
        let recording = self.recordings.join(format!("{router}.{name}.rec.jsonl"));
        Ok(if self.replays {
            run.replay(recording)
        } else {
            run.record(recording)
        })
    }

    /// Logs in once, and then lets each plugin in turn have the session.
    async fn back_up(self, router: &'static str, plugins: Vec<PathBuf>) -> Result<()> {
        let connection = Connection::new(Source::command([
            self.folder.join("router.sh"),
            router.into(),
        ]));
        let mut secrets = Secrets::default();
        if !self.replays {
            secrets.insert_from_env("PASSWORD")?;
        }
        let login = self.run(router, &connection, "login.toml".as_ref())?;
        let outcome = login.secrets(secrets).execute_async().await?;
        ensure!(outcome.status() == 0, "{router}: {outcome}");

        for path in plugins {
            let policy = Policy::load(&self.folder.join("backup.policy"))?;
            let report = move |step: Step| {
                println!("{router}: step: {}", step.text.escape_debug());
                Ok::<_, Infallible>(())
            };
            let run = self
                .run(router, &connection, &path)?
                .function("step", report);
            let mut plugin = run
                .grants(policy.grants)
                .limits(policy.limits)
                .load_plugin_async()
                .await?;
            match plugin.call_async::<Backup>("get_config", &()).await {
                Ok(backup) => println!("{router}: saved {:?}", backup.config),
                Err(error) => println!("{router}: {error}"),
            }
            plugin.close_async().await?;
        }
        Ok(())
    }
}

fn main() -> Result<()> {
    let [mode, recordings, folder, rust_plugin] = &std::env::args().skip(1).collect::<Vec<_>>()[..]
    else {
        bail!("usage: routers record|replay RECORDINGS FOLDER RUST_PLUGIN");
    };
    let application = Application {
        host: Arc::new(Host::new()?),
        folder: std::path::absolute(folder)?,
        recordings: recordings.into(),
        replays: mode == "replay",
    };
    let fleet = [
        ("north", vec!["backup.py".into(), "backup.js".into()]),
        ("east", vec!["backup.js".into()]),
        ("south", vec![std::path::absolute(rust_plugin)?]),
        ("west", vec!["reload.js".into(), "backup.js".into()]),
        ("centre", vec!["spin.js".into()]),
    ];
    tokio::runtime::Builder::new_current_thread()
        .build()?
        .block_on(async {
            let mut tasks = tokio::task::JoinSet::new();
            for (router, plugins) in fleet {
                tasks.spawn(application.clone().back_up(router, plugins));
            }
            tasks.join_all().await.into_iter().collect()
        })
}
