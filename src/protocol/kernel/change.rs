//! Activating and disabling. The kernel accepts any command, even nonsense, so each step is read back.

use std::io;

use super::{KernelProtocol, assignment::set_command, values};
use crate::{
    Code, Error,
    host::Table,
    protocol::{Device, Setting},
    resource::{Address, Descriptor, Resource, summarize},
};

impl KernelProtocol {
    pub(super) fn activate(&mut self, device: &Device, setting: &Setting) -> Result<(), Error> {
        let address = device.address;
        let set = set_command(device, &setting.resources)?;
        let before = self.table(address)?;
        let mut now = before.clone();
        if !before.active && address.card().is_some() {
            // Firmware or another tool may have started the card without the kernel's knowledge.
            self.command(address, "get")?;
            now = self.table(address)?;
        }
        if now.active {
            return if shows(device, &now, setting) { Ok(()) } else { Err(self.running(device, &now)) };
        }
        if !setting.registers.is_empty() {
            tracing::warn!(
                "{address}: the kernel owns this device, so its further registers are not written"
            );
        }
        self.program(device, setting, &set).map_err(|error| match self.restore(device, &before) {
            Ok(()) => error,
            Err(second) => Error::new(error.code(), format!("{error}; undoing that failed too: {second}")),
        })
    }

    pub(super) fn deactivate(&mut self, address: Address) -> Result<(), Error> {
        if !self.table(address)?.active {
            return Ok(());
        }
        self.command(address, "disable")?;
        if self.table(address)?.active {
            return Err(Error::new(
                Code::Hardware,
                "the kernel accepted `disable`, but the device stays active",
            ));
        }
        Ok(())
    }

    pub(super) fn command(&mut self, address: Address, command: &str) -> Result<(), Error> {
        self.sysfs.write(address, command).map_err(|error| {
            let (code, cause) = match (error.kind(), self.sysfs.driver(address)) {
                (io::ErrorKind::ResourceBusy, Some(driver)) => (
                    Code::InUse,
                    format!("its driver {driver} is using the device; unbind or unload it first"),
                ),
                (io::ErrorKind::ResourceBusy, None) => {
                    (Code::InUse, "the device, or a resource that it needs, is busy".into())
                }
                (io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem, _) => {
                    (Code::AccessDenied, format!("{error}; this needs root and a writable /sys"))
                }
                _ => (Code::Hardware, error.to_string()),
            };
            Error::new(code, format!("the kernel refused `{command}`: {cause}"))
        })
    }

    fn program(&mut self, device: &Device, setting: &Setting, set: &str) -> Result<(), Error> {
        let address = device.address;
        self.command(address, set)?;
        if address.card().is_none() {
            // Whatever `activate` would add is better seen while the device is still off.
            self.command(address, "fill")?;
        }
        self.verify(device, setting, false)?;
        self.command(address, "activate")?;
        // Until `get`, the file only repeats what it was told.
        self.command(address, "get")?;
        self.verify(device, setting, true)?;
        if address.card().is_some() && setting.resources.iter().any(|resource| resource.span().length() > 1) {
            // `get` made the kernel forget the lengths, which its drivers and its own allocator need.
            ["disable", set, "activate"]
                .into_iter()
                .try_for_each(|command| self.command(address, command))?;
            self.verify(device, setting, true)?;
        }
        Ok(())
    }

    fn verify(&self, device: &Device, setting: &Setting, active: bool) -> Result<(), Error> {
        let table = self.table(device.address)?;
        if table.active == active && shows(device, &table, setting) {
            return Ok(());
        }
        let (wanted, found) = (summarize(&setting.resources), describe(device, &table));
        let message = format!("the device did not take {wanted}: the kernel reads back {found}");
        Err(Error::new(Code::Hardware, message))
    }

    /// Switches the device off, and gives it back the assignment that was waiting, if there was one.
    fn restore(&mut self, device: &Device, before: &Table) -> Result<(), Error> {
        self.deactivate(device.address)?;
        if self.table(device.address)? == *before {
            return Ok(());
        }
        let waiting = values(device, before);
        let set = set_command(device, &waiting).ok().filter(|_| !waiting.is_empty());
        self.command(device.address, set.as_deref().unwrap_or("clear"))
    }

    fn running(&self, device: &Device, table: &Table) -> Error {
        let remedy = match self.sysfs.driver(device.address) {
            Some(driver) => format!("unbind its driver {driver}"),
            None => "disable it".into(),
        };
        Error::new(Code::InUse, format!("the device is {}; {remedy} first", describe(device, table)))
    }
}

/// Whether the table has the setting's values and no others, in the bits that the device decodes.
fn shows(device: &Device, table: &Table, setting: &Setting) -> bool {
    let (declared, all) = (values(device, table), table.resources());
    let same_register = |a: &Resource, b: &Resource| (a.kind, a.index) == (b.kind, b.index);
    let is_there = |wanted: &Resource| {
        let descriptor = setting.configuration.descriptor(wanted.kind, wanted.index);
        let bits = if descriptor.is_some_and(Descriptor::decodes_10_bits) { 0x3ff } else { u64::MAX };
        let mut found = declared.iter().chain(&all).filter(|found| same_register(found, wanted));
        found.any(|found| found.first & bits == wanted.first & bits)
    };
    let is_wanted = |found: &Resource| setting.resources.iter().any(|wanted| same_register(found, wanted));
    setting.resources.iter().all(is_there) && declared.iter().all(is_wanted)
}

fn describe(device: &Device, table: &Table) -> String {
    let values = Some(summarize(&values(device, table))).filter(|text| !text.is_empty());
    let state = if table.active { "active" } else { "disabled" };
    format!("{state} with {}", values.as_deref().unwrap_or("no resources"))
}
