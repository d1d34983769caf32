//! What the machine already uses.

mod root;

pub use root::Root;

use crate::{Error, resource::Claim};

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

/// The machine around the Plug and Play devices, real or simulated.
pub trait Host: Send {
    /// Reads afresh what is in use.
    fn survey(&mut self) -> Survey;

    /// Whether the running kernel has this module, built in or loadable.
    fn has_module(&self, name: &str) -> bool;
}
