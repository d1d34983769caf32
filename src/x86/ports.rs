//! The interpreter's only way to the outside.

use super::Width;

/// What `in`, `out`, `ins` and `outs` reach. An error ends the call, with that text as the reason.
pub trait PortBus {
    /// Reads a port. Bits beyond `width` are ignored.
    fn read(&mut self, port: u16, width: Width) -> Result<u32, String>;

    /// Writes a port.
    fn write(&mut self, port: u16, width: Width, value: u32) -> Result<(), String>;
}
