//! What the machine already uses.
//!
//! No one file tells. `/proc` shows what drivers hold at this moment, and sysfs adds the hardware that
//! has no driver or whose driver is idle. A [`Survey`] is all of that as one list of claims.

mod idle;
mod kernel_device;
mod lines;
mod lpc;
mod modules;
mod owner;
mod proc;
mod real;
mod regions;
mod root;
mod sysfs;
mod table;
mod usual;

pub use kernel_device::{KernelDevice, claims_of_devices};
pub use lpc::Lpc;
pub use modules::same_module;
pub use owner::{BusOwner, bus_owner, command_line, lockdown, skips_card_reset};
pub use proc::{Interrupt, Parsed, Region, parse_dma, parse_interrupts, parse_regions};
pub use real::RealHost;
pub use root::Root;
pub use sysfs::{Attribute, RealSysfs, Sysfs};
pub use table::{Slot, Table};

use crate::{
    Error,
    order::Order,
    resource::{Claim, Holder, Kind, Span, printable},
};

const MAX_NAME: usize = 128;

/// What the machine uses at one moment.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Survey {
    /// What is taken, and by whom.
    pub claims: Vec<Claim>,
    /// What could not be learnt.
    pub problems: Vec<Error>,
    /// The kernel hid its port claims, so nothing shows which devices have drivers.
    pub ports_hidden: bool,
}

impl Survey {
    /// Sorts it and drops repetitions, so that it does not depend on the order of its sources.
    pub(crate) fn tidied(mut self) -> Self {
        self.claims.order_by(|claim| {
            (claim.kind, claim.span, claim.holder.predicate(), claim.on_isa_bus, claim.decodes_10_bits)
        });
        self.claims.dedup();
        self.problems.order_by(Error::to_string);
        self.problems.dedup();
        self
    }
}

/// The machine around the Plug and Play devices, real or simulated.
pub trait Host: Send {
    /// Reads afresh what is in use.
    fn survey(&mut self) -> Survey;

    /// Whether the running kernel has this module, built in or loadable.
    fn has_module(&self, name: &str) -> bool;
}

/// A claim by something of which only the address is known.
///
/// Ports below 0x400 are taken to be on the ISA bus. Higher ones are mostly decoded by the chipset or
/// by PCI, whose accesses no card sees: a PCI device at 0xf200 must not keep a game port off 0x200.
pub(crate) fn claim(kind: Kind, span: Span, holder: Holder) -> Claim {
    Claim { on_isa_bus: kind == Kind::Io && span.last() < 0x400, ..Claim::new(kind, span, holder) }
}

/// A name from a file, short and safe to print.
pub(crate) fn clean_name(text: &str) -> String {
    printable(&text.trim().chars().take(MAX_NAME).collect::<String>())
}
