//! Settings: what the files under `etc/pnpd` and the kernel command line say.

mod choice;
mod driver;
mod entry;
mod file;
mod load;
mod quirk;
mod registers;
mod reservation;
mod settings;
#[cfg(test)]
mod tests;

pub use choice::{Choice, Pin};
pub use driver::{
    Action, Assignment, Binding, DriverRule, Fitted, Method, Parameter, SERIAL_MODULE, assignments, bindings,
    setserial, usual_tty,
};
pub use entry::{CardIdentity, CardPattern, Entry, Identity, Selector};
pub use file::ConfigFile;
pub use load::Sources;
pub use quirk::Quirk;
pub use registers::{RegisterName, Registers};
pub use settings::{Activation, BiosSettings, Config, IsaSettings, Replacement};
