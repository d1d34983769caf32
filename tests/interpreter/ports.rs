//! A bus with nothing on it.

use pnpd::internals::x86::{PortBus, Width};

/// Reads give all ones, and writes go nowhere.
pub struct Floating;

impl PortBus for Floating {
    fn read(&mut self, _: u16, _: Width) -> Result<u32, String> {
        Ok(u32::MAX)
    }

    fn write(&mut self, _: u16, _: Width, _: u32) -> Result<(), String> {
        Ok(())
    }
}
