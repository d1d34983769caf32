//! The unified layer, where protocols, devices and drivers meet, and the policy of who gets activated.
//!
//! Whatever asks for a change (a user, the configuration, a saved choice or a driver) becomes a `wish`.
//! `planning` turns wishes into decisions without touching anything, with the help of `narrow`, `taken`
//! and the allocator. `apply` carries the decisions out, and undoes them if the hardware fails.

/// Logs something about a device, whose address goes both into the text and into a field of its own.
macro_rules! log {
    ($level:ident, $device:expr, $($message:tt)+) => {
        tracing::$level!(device = %$device, "{}: {}", $device, format_args!($($message)+))
    };
}

mod advice;
mod apply;
mod decision;
mod driver;
mod managed;
mod matching;
mod narrow;
mod next_boot;
mod open;
mod outcome;
mod planning;
mod registry;
mod report;
mod requests;
mod resume;
mod review;
mod startup;
mod taken;
#[cfg(test)]
mod tests;
mod wish;

use std::{cell::RefCell, collections::BTreeMap};

pub use driver::{Answer, Driver, DriverId, IdMatch, Probe, Ticket};
pub use outcome::Outcome;
pub use report::{CardReport, DeviceReport, Report};
pub use requests::Flags;

use crate::{
    Code, Error,
    config::{Config, Sources},
    host::{Host, RealHost, Root, Survey, command_line},
    protocol::{Card, bios::BiosReport},
    resource::{Address, Claim},
    store::Store,
};
use managed::Managed;
use registry::Registration;

/// Linux's Plug and Play layer. It belongs to one thread, since the rights to I/O ports do.
pub struct Layer {
    host: Box<dyn Host>,
    survey: Survey,
    config: Config,
    store: Store,
    protocols: BTreeMap<String, Registration>,
    cards: BTreeMap<Address, Card>,
    devices: BTreeMap<Address, Managed>,
    /// In the order of registration, which is the order in which they get to probe.
    drivers: Vec<Driver>,
    tickets: u64,
    /// Ports on which the I/O range check found something that nobody had mentioned.
    discovered: Vec<Claim>,
    /// Which modules the kernel has, as far as anyone has asked.
    modules: RefCell<BTreeMap<String, bool>>,
    bios: Option<BiosReport>,
    problems: Vec<Error>,
}

impl Layer {
    /// A layer with no protocols yet, that plans around what this machine uses and reserves. It saves nothing:
    /// [`run_daemon`](crate::run_daemon) gives one that does. It fails if the configuration has a mistake in it.
    pub fn new() -> Result<Self, Error> {
        let root = Root::real();
        let sources = Sources { command_line: command_line(&root), root: root.clone(), file: None };
        Ok(Self::with(Box::new(RealHost::open(root)), sources.load(Config::built_in()?)?, Store::default()))
    }

    pub(crate) fn with(mut host: Box<dyn Host>, config: Config, store: Store) -> Self {
        Self {
            survey: host.survey(),
            host,
            config,
            store,
            protocols: BTreeMap::new(),
            cards: BTreeMap::new(),
            devices: BTreeMap::new(),
            drivers: Vec::new(),
            tickets: 0,
            discovered: Vec::new(),
            modules: RefCell::default(),
            bios: None,
            problems: Vec::new(),
        }
    }

    pub(crate) fn config(&self) -> &Config {
        &self.config
    }

    pub(crate) fn store(&self) -> &Store {
        &self.store
    }

    pub(crate) fn set_bios(&mut self, bios: Option<BiosReport>) {
        self.bios = bios;
    }

    /// Records something that went wrong with the machine as a whole.
    pub(crate) fn add_problem(&mut self, problem: Error) {
        self.problems.push(problem);
    }

    fn is_active(&self, address: Address) -> bool {
        self.devices.get(&address).is_some_and(|device| device.state.active)
    }

    fn managed(&self, address: Address) -> Result<&Managed, Error> {
        self.devices.get(&address).ok_or_else(|| no_such_device(address))
    }

    fn managed_mut(&mut self, address: Address) -> Result<&mut Managed, Error> {
        self.devices.get_mut(&address).ok_or_else(|| no_such_device(address))
    }
}

fn no_such_device(address: Address) -> Error {
    Error::new(
        Code::NoSuchDevice,
        format!("there is no device {address}; `pnpctl list` shows those there are"),
    )
}
