//! The devices of the kernel's own Plug and Play layer, through `/sys/bus/pnp`.
//!
//! They come from ACPI or, on 32-bit kernels, from the PnP BIOS and from ISA cards. The kernel owns the
//! hardware, so no port is touched here: commands are written to each device's `resources` file.

mod assignment;
mod change;
mod inventory;
#[cfg(test)]
mod tests;

use crate::{
    Code, Error,
    host::{KernelDevice, Sysfs, Table},
    protocol::{Device, Inventory, Protocol, Setting, State},
    resource::{Address, Claim, Resource},
};

/// The `kernel` protocol.
pub struct KernelProtocol {
    sysfs: Box<dyn Sysfs>,
    /// Devices that the kernel calls disabled without having looked.
    doubtful: Vec<Address>,
}

impl KernelProtocol {
    /// Reads nothing yet.
    pub fn new(sysfs: Box<dyn Sysfs>) -> Self {
        Self { sysfs, doubtful: Vec::new() }
    }

    /// Whether the kernel has devices from ACPI or the PnP BIOS.
    pub fn lists_firmware_devices(&self) -> bool {
        self.sysfs.devices().iter().any(|address| address.card().is_none())
    }

    /// Whether the kernel has ISA PnP cards.
    pub fn lists_isa_cards(&self) -> bool {
        self.sysfs.devices().iter().any(|address| address.card().is_some())
    }

    fn table(&self, address: Address) -> Result<Table, Error> {
        KernelDevice::table(&*self.sysfs, address)
    }

    /// After `isapnp=0,0` the kernel calls running cards disabled until it is told to read them, which
    /// changes nothing on the cards. Without that, their resources would be given to others.
    fn find_running_cards(&mut self, inventory: &mut Inventory) {
        self.doubtful.clear();
        if !self.sysfs.skipped_card_reset() {
            return;
        }
        for address in inventory.devices.iter().map(|device| device.address) {
            let untouched = address.card().is_some() && self.table(address) == Ok(Table::default());
            if untouched && let Err(error) = self.command(address, "get") {
                self.doubtful.push(address);
                let message = format!("{address} may be running, as the kernel did not reset it: {error}");
                inventory.problems.push(Error::new(Code::Unknown, message));
            }
        }
    }
}

impl Protocol for KernelProtocol {
    fn name(&self) -> &str {
        "kernel"
    }

    fn scan(&mut self, _taken: &[Claim]) -> Result<Inventory, Error> {
        let mut inventory = inventory::read(&*self.sysfs);
        self.find_running_cards(&mut inventory);
        Ok(inventory)
    }

    fn get(&mut self, device: &Device) -> Result<State, Error> {
        let table = self.table(device.address)?;
        let state = if table.active { State::active(values(device, &table)) } else { State::default() };
        let unverified = !table.active && self.doubtful.contains(&device.address);
        Ok(State { kernel_driver: self.sysfs.driver(device.address), unverified, ..state })
    }

    fn can_set(&self) -> bool {
        true
    }

    fn set(&mut self, device: &Device, setting: &Setting) -> Result<(), Error> {
        self.activate(device, setting)
    }

    fn disable(&mut self, device: &Device) -> Result<(), Error> {
        self.deactivate(device.address)
    }

    fn is_passive(&self) -> bool {
        true
    }
}

/// What a table gives this device.
fn values(device: &Device, table: &Table) -> Vec<Resource> {
    let (ids, options) = (device.ids.clone(), device.options.clone());
    KernelDevice { address: device.address, ids, options, problems: Vec::new() }.resources(table)
}
