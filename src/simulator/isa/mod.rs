//! ISA Plug and Play cards at register level, on a shared bus with a clock of its own.
//!
//! The model follows the Plug and Play ISA Specification 1.0a, and declares its numbers afresh, so
//! that a mistake in the protocol cannot confirm itself. It counts every rule that software breaks,
//! and its cards can be given the defects of real ones.

mod bus;
mod card;
mod description;
mod device;
mod dsp;
mod image;
mod report;
#[cfg(test)]
mod tests;

pub use bus::SimulatedBus;
pub use description::{
    BusDescription, CardDescription, CardFaults, DeviceDescription, LegacyDevice, RegisterValues,
};
pub use dsp::DspVersion;
pub use image::check_options_text;
pub use report::{CardReport, CardState, DeviceReport, Faults, Report};
