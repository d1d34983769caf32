//! `[[driver]]` entries: how a device that pnpd has configured is handed to the kernel.

use serde::{Deserialize, Serialize};

use super::{Entry, Identity};
use crate::resource::{Address, Options, Resource};

/// The keys of a `[[driver]]` entry.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DriverRule {
    module: String,
}

/// A device, as the driver rules see it.
#[derive(Clone, Copy, Debug)]
pub struct Fitted<'a> {
    /// Which device it is.
    pub identity: &'a Identity,
    /// Its protocol's name.
    pub protocol: &'a str,
    /// Its name, and its card's.
    pub names: [&'a str; 2],
    /// What it offers.
    pub options: &'a Options,
    /// What it has; nothing, while it is off.
    pub resources: &'a [Resource],
}

/// A driver, and the devices of one card that it would serve.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Binding {
    /// The driver's name.
    pub name: String,
    /// The device that matched, then the others that the driver uses.
    pub devices: Vec<Address>,
    /// Whether this kernel has the driver.
    pub available: bool,
    /// What to type to hand the devices over, once they are active.
    pub command: Option<String>,
}

/// Which driver would serve which devices. The last entry that fits a device wins.
pub fn bindings(
    rules: &[Entry<DriverRule>],
    devices: &[Fitted],
    has_module: &dyn Fn(&str) -> bool,
) -> Vec<Binding> {
    let bind = |device: &Fitted| {
        let name = rules.iter().rfind(|rule| rule.selector.selects(device.identity))?.body.module.clone();
        Some(Binding {
            available: has_module(&name),
            name,
            devices: vec![device.identity.address],
            command: None,
        })
    };
    devices.iter().filter_map(bind).collect()
}
