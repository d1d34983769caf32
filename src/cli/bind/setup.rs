//! The entries, and what they say about the daemon's devices.

use std::path::PathBuf;

use crate::{
    Code, Error,
    config::{Assignment, CardIdentity, Config, Fitted, Identity, Sources, assignments},
    host::{Host, RealHost, Root},
    layer::{DeviceReport, Report},
};

pub(super) struct Setup {
    sources: Sources,
    pub config: Config,
}

impl Setup {
    pub fn read(root: Option<PathBuf>, file: Option<PathBuf>) -> Result<Self, Error> {
        if let Some(root) = root.as_ref().filter(|root| !root.is_dir()) {
            return Err(Error::new(
                Code::InvalidArgument,
                format!("--root {}: no such directory", root.display()),
            ));
        }
        let sources =
            Sources { root: root.map_or_else(Root::real, Root::new), file, command_line: String::new() };
        Ok(Self { config: sources.load(Config::built_in()?)?, sources })
    }

    /// After an error the old entries stay.
    pub fn reload(&mut self) -> Result<(), Error> {
        self.config = self.sources.load(Config::built_in()?)?;
        Ok(())
    }

    pub fn root(&self) -> &Root {
        &self.sources.root
    }

    /// A device that `is_foreign` picks counts as off, so that its numbers reach no module.
    pub fn assignments(
        &self,
        report: &Report,
        is_foreign: impl Fn(&DeviceReport) -> bool,
    ) -> Vec<Assignment> {
        let identities: Vec<_> = report.devices.iter().map(|device| identity(report, device)).collect();
        let fitted = report.devices.iter().zip(&identities).map(|(device, identity)| Fitted {
            identity,
            protocol: &device.protocol,
            names: [
                &device.name,
                device.card.and_then(|card| report.card(card)).map_or("", |card| &card.name),
            ],
            options: &device.options,
            resources: if is_foreign(device) { &[] } else { &device.resources },
        });
        let host = RealHost::open(self.root().clone());
        assignments(&self.config.drivers, &fitted.collect::<Vec<_>>(), &|module| host.has_module(module))
    }
}

pub(super) fn identity(report: &Report, device: &DeviceReport) -> Identity {
    let card = device.card.and_then(|address| report.card(address)).map(|card| {
        let alike = report.cards.iter().filter(|other| other.id == card.id && other.address <= card.address);
        CardIdentity { id: card.id, serial: card.serial, nth: alike.map(|_| 1).sum() }
    });
    Identity { address: device.address, ids: device.ids.clone(), card }
}
