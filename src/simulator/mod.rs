//! A machine without hardware.

pub mod bios;
pub mod host;
pub mod isa;
mod machine_file;

pub use machine_file::{MACHINE_FILE_VERSION, MachineFile};
