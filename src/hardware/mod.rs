//! The one door to the hardware, and the only module that may use `unsafe`.

#![allow(unsafe_code)]

mod heap;
mod physical_memory;
mod ports;
pub mod sample_firmware;
pub mod uart;

pub use heap::keep_heap_small;
pub use physical_memory::read_physical;
pub use ports::{Ports, RealPorts};
