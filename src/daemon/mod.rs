//! `pnpd`: start-up, signals and systemd.

mod arguments;
mod capture;
mod doctor;
mod logging;
mod machine;
mod running;
mod service;

use std::process::ExitCode;

pub use arguments::{Arguments, MachineArguments};
pub use capture::Capture;
use clap::Parser;
pub use doctor::{Checkup, Level};
pub use machine::{Machine, Visit};
use nix::sys::signal::{SigSet, Signal};
pub use running::Running;

use crate::{
    Error,
    bus::{self, Bus, Inbox, Remote, Service},
    layer::Layer,
    listing::{Status, device_list, print, print_json},
};

/// Runs pnpd, with this process's command line, and returns its exit code.
///
/// `extend` runs on the layer's thread, after the built-in protocols have scanned and before anything is
/// activated. It may register further protocols and drivers, and keep the [`Handle`] to reach the layer later.
///
/// Call this before starting any thread: it drops `CAP_SYS_ADMIN`, which each thread holds for itself.
pub fn run_daemon(extend: impl FnOnce(&mut Layer, Handle) -> Result<(), Error> + Send + 'static) -> ExitCode {
    let (remote, inbox) = bus::channel();
    let handle = Handle(remote.clone());
    Status::finish("pnpd", run(Arguments::parse(), Box::new(|layer| extend(layer, handle)), (remote, inbox)))
}

/// Reaches a running daemon's layer from any thread, to add a device or to answer a probe.
#[derive(Clone)]
pub struct Handle(Remote);

impl Handle {
    /// Has `job` run on the layer's thread, after the requests that are waiting, and returns at once.
    /// What it changes is published. It never runs under `--oneshot`, or once the daemon is stopping.
    pub fn post(&self, job: impl FnOnce(&mut Layer) + Send + 'static) {
        self.0.post(|service| job(service.layer()));
    }
}

type Extend = Box<dyn FnOnce(&mut Layer) -> Result<(), Error> + Send>;

fn run(arguments: Arguments, extend: Extend, channel: (Remote, Inbox)) -> Result<Status, Error> {
    logging::start(arguments.oneshot || arguments.check);
    let machine = Machine::read(&arguments.machine, arguments.activate)?;
    if arguments.check {
        machine.config.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        return print(if arguments.json { "{\"valid\": true}\n" } else { "The configuration is valid.\n" })
            .map(|()| Status::Done);
    }
    let machine = machine.locked()?;
    drop_sys_admin();
    match arguments.oneshot {
        true => once(machine, extend, arguments.json),
        false => service::run(machine, extend, Bus::new(arguments.user), channel),
    }
}

fn once(machine: Machine, extend: Extend, json: bool) -> Result<Status, Error> {
    let (mut running, outcomes) = undisturbed(|| Running::start(machine, extend))?;
    let report = running.report();
    if json { print_json(&report) } else { print(device_list(&report)) }?;
    Ok(if running.isa_failure.is_some() { Status::Failed } else { Status::after(&outcomes) })
}

/// Holds signals back while `work` has the ports, so that the cards end up in Wait for Key.
pub fn undisturbed<T>(work: impl FnOnce() -> T) -> T {
    let signals = SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP]);
    // Both fail only for an invalid set.
    let _ = signals.thread_block();
    let result = work();
    let _ = signals.thread_unblock();
    result
}

/// It was needed only to open `/proc/ioports` and `/proc/iomem`.
fn drop_sys_admin() {
    use caps::CapSet::{Effective, Inheritable, Permitted};
    let dropped =
        [Effective, Permitted, Inheritable].map(|set| caps::drop(None, set, caps::Capability::CAP_SYS_ADMIN));
    if let Some(error) = dropped.into_iter().find_map(Result::err) {
        tracing::warn!("cannot drop CAP_SYS_ADMIN: {error}");
    }
}
