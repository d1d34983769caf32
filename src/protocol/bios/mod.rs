//! The PnP BIOS: the firmware's own list of the devices on the board, and its APM id table.
//!
//! The firmware announces itself with a `$PnP` header between F0000h and FFFFFh, which names one entry
//! point for all its functions. That is 16-bit code of unknown quality, so it never runs on the processor:
//! `image` copies it, `firmware` calls it in the interpreter, and `port_policy` decides what it may reach.
//!
//! [`discover`] reads the header and asks for what concerns the whole machine (`apm`, `legacy`). The
//! device nodes (`node`, `node_list`) are read later, when the layer scans the [`BiosProtocol`].
//!
//! Section numbers refer to the Plug and Play BIOS Specification 1.0A.

mod apm;
mod devices;
mod discovery;
mod firmware;
mod function;
mod header;
mod image;
mod legacy;
mod node;
mod node_list;
mod pci;
mod port_policy;
mod report;
mod simulated;

pub use apm::{ApmId, describe_apm_id};
pub use devices::BiosProtocol;
#[cfg(feature = "internals")]
pub use discovery::Discovery;
pub use discovery::discover;
pub use header::Header;
pub use image::Source;
pub use legacy::IsaConfiguration;
pub use node::Node;
pub use report::{Answer, Answers, BiosReport, Support};
