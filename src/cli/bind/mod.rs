//! `pnpctl bind`: a D-Bus driver that hands devices to the kernel's drivers, as the `[[driver]]` entries say.
//!
//! It reads the entries itself, and takes only ids and numbers from the daemon. `session` talks to the
//! daemon, `ledger` remembers what was done, and `module`, `serial` and `program` do it.

mod ledger;
mod module;
mod object;
mod program;
mod registry;
mod rehearsal;
mod serial;
mod session;
mod setup;

use std::{path::PathBuf, time::Duration};

use tokio::signal::unix::{SignalKind, signal};

use super::Context;
use crate::{Code, Error, listing::Status};
use session::Binder;
use setup::Setup;

/// How often a bus that is not there is looked for.
const RETRY: Duration = Duration::from_millis(500);

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// Print what would be done, change nothing, and exit
    #[arg(long)]
    dry_run: bool,
    /// For tests: look for every file under DIR. Programs are still found through PATH
    #[arg(long, value_name = "DIR")]
    root: Option<PathBuf>,
    /// Read FILE in place of /etc/pnpd/pnpd.toml
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

pub(super) async fn run(context: Context, arguments: Arguments) -> Result<Status, Error> {
    let setup = Setup::read(arguments.root, arguments.config)?;
    if arguments.dry_run {
        return rehearsal::run(context, &setup).await;
    }
    let listen = |kind| signal(kind).map_err(|error| failure(format!("cannot start: {error}")));
    let (mut terminate, mut interrupt) = (listen(SignalKind::terminate())?, listen(SignalKind::interrupt())?);
    let mut binder = Binder::new(setup, listen(SignalKind::hangup())?);
    // Stopping undoes nothing: the kernel's drivers go on without this program.
    tokio::select! {
        error = binder.serve(context) => Err(error),
        _ = terminate.recv() => Ok(Status::Done),
        _ = interrupt.recv() => Ok(Status::Done),
    }
}

fn failure(message: impl AsRef<str>) -> Error {
    Error::new(Code::Failed, message)
}
