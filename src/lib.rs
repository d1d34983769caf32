//! Linux's Plug and Play layer in user space.

mod x86;

/// The private modules, for this package's own tests, benchmarks and fuzz targets. Not an interface.
#[cfg(feature = "internals")]
#[doc(hidden)]
#[allow(missing_docs)]
pub mod internals {
    pub mod x86 {
        pub use crate::x86::*;
    }
}
