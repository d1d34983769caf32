//! Linux's Plug and Play layer in user space.
//!
//! A [`Protocol`] finds [`Device`]s and sets their resources. A [`Driver`] uses them. They meet in the
//! [`Layer`], which decides who gets what. [`run_daemon`] runs all of pnpd with further protocols and
//! drivers of your own; a driver in another process needs only D-Bus.

mod allocator;
mod bus;
mod cli;
mod config;
mod daemon;
mod error;
mod hardware;
mod host;
mod input;
mod isapnptools;
mod layer;
mod listing;
mod order;
mod protocol;
mod resource;
mod simulator;
mod store;
mod x86;

#[doc(hidden)]
pub use cli::run_client;
pub use daemon::{Handle, run_daemon};
pub use error::{Code, Error};
pub use hardware::{Ports, RealPorts};
pub use layer::{Answer, Driver, DriverId, IdMatch, Layer, Probe, Ticket};
pub use protocol::{Card, Device, Inventory, Protocol, Setting, State};
pub use resource::{
    Address, Bases, Claim, Configuration, DependentSet, Descriptor, DmaChoice, EisaId, Holder, IdPattern,
    IoRange, IrqChoice, Kind, MemoryForm, MemoryRange, Options, Priority, Resource, Span,
};

/// The private modules, for this package's own tests, benchmarks and fuzz targets. Not an interface.
#[cfg(feature = "internals")]
#[doc(hidden)]
#[allow(missing_docs)]
pub mod internals {
    macro_rules! open {
        ($($module:ident),+) => { $(pub mod $module { pub use crate::$module::*; })+ };
    }
    open!(allocator, bus, cli, config, daemon, hardware, host, input, isapnptools, layer, protocol);
    open!(resource, simulator, store, x86);
}
