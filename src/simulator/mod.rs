//! A machine without hardware.

pub mod bios;
pub mod host;
pub mod isa;
