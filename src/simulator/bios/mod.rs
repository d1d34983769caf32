//! A simulated PnP BIOS: a description, turned into the 64 KiB at F0000h.
//!
//! The segment holds a `$PnP` header, the 16-bit code of `hardware::sample_firmware`, and tables made from
//! the description. It is found and called exactly as real firmware is. Section numbers refer to the Plug
//! and Play BIOS Specification 1.0A.

mod description;
mod node;
mod segment;

pub use description::{ApmBehaviour, ApmEntry, BiosDescription, Flaw, IsaDescription, Mishap, Trap};
pub use node::{Held, NodeDescription};
