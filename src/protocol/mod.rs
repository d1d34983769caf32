//! Protocols: the ways in which devices are found and configured.

pub mod bios;
pub mod isa;
pub mod kernel;
mod model;

pub use model::{Card, Device, Inventory, Setting, State};

use crate::{
    Code, Error,
    resource::{Claim, Span},
};

/// One way to find and configure devices.
///
/// A protocol must name its devices by EISA ids and report their current configuration. Setting
/// resources is optional. The layer calls one method at a time, always from the same thread.
pub trait Protocol {
    /// A short unique name, such as `isapnp`.
    fn name(&self) -> &str;

    /// Finds the cards and devices, changing none of them. `taken` is what the machine already uses.
    fn scan(&mut self, taken: &[Claim]) -> Result<Inventory, Error>;

    /// Reads a device's current configuration.
    fn get(&mut self, device: &Device) -> Result<State, Error>;

    /// Whether [`set`](Self::set) and [`disable`](Self::disable) are implemented.
    fn can_set(&self) -> bool {
        false
    }

    /// Gives an inactive device these resources, checks that it took them, and activates it.
    /// After a failure the device is as it was.
    fn set(&mut self, _device: &Device, _setting: &Setting) -> Result<(), Error> {
        Err(Error::new(Code::NotSupported, format!("the {} protocol cannot set resources", self.name())))
    }

    /// Switches a device off.
    fn disable(&mut self, _device: &Device) -> Result<(), Error> {
        Err(Error::new(Code::NotSupported, format!("the {} protocol cannot disable devices", self.name())))
    }

    /// Which ports of `setting` something else already answers on, if the inactive `device` can tell.
    fn occupied_ports(&mut self, _device: &Device, _setting: &Setting) -> Result<Vec<Span>, Error> {
        Ok(Vec::new())
    }

    /// Makes sure that the devices can still be reached at their addresses; called before each plan.
    /// Returns whether contact had been lost, as it is after a power cut.
    fn reattach(&mut self, _taken: &[Claim]) -> Result<bool, Error> {
        Ok(false)
    }

    /// What is taken because of the protocol itself, and not by one of its devices.
    fn claims(&self) -> Vec<Claim> {
        Vec::new()
    }

    /// Whether [`get`](Self::get) touches no hardware, so that anybody's query may cause it.
    fn is_passive(&self) -> bool {
        false
    }
}
