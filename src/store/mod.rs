//! What outlasts the process: saved choices in `var/lib/pnpd`, and this boot's state in `run/pnpd`.

mod choices;
pub mod document;
mod lock;

pub use choices::{Boot, DeviceKey, InForce, Saved, Store};
pub use lock::Lock;
