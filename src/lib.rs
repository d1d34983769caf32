//! Linux's Plug and Play layer in user space.

mod allocator;
mod config;
mod error;
mod hardware;
mod host;
mod input;
mod isapnptools;
mod protocol;
mod resource;
mod simulator;
mod store;
mod x86;

pub use error::{Code, Error};

/// The private modules, for this package's own tests, benchmarks and fuzz targets. Not an interface.
#[cfg(feature = "internals")]
#[doc(hidden)]
#[allow(missing_docs)]
pub mod internals {
    macro_rules! open {
        ($($module:ident),+) => { $(pub mod $module { pub use crate::$module::*; })+ };
    }
    open!(allocator, config, hardware, host, input, isapnptools, protocol, resource, simulator, store, x86);
}
