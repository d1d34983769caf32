//! A machine without hardware.

pub mod bios;
mod choice;
mod forms;
pub mod host;
pub mod isa;
mod machine_file;

pub use choice::ChoiceDescription;
pub use machine_file::{MACHINE_FILE_VERSION, MachineFile};
