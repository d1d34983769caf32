//! The D-Bus objects, and the client's side of them. This module translates; the layer decides.

mod access;
mod bios;
mod card;
mod client;
mod device;
mod drivers;
mod manager;
mod options;
mod paths;
mod peers;
mod proxies;
mod remote;
mod server;
mod wire;

pub use client::{Client, Mode};
pub use options::option_sets;
pub use paths::{NAME, ROOT, address_of, card_path, device_path};
pub use remote::{Inbox, Remote, Service, channel};
pub use server::join;
pub use wire::{Dict, WireResource};

/// Which bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bus {
    /// The machine's.
    System,
    /// The user's.
    Session,
}

impl Bus {
    /// The bus that `--user` picks.
    pub fn new(user: bool) -> Self {
        if user { Self::Session } else { Self::System }
    }

    fn builder(self) -> zbus::connection::Builder<'static> {
        match self {
            Self::System => zbus::connection::Builder::system(),
            Self::Session => zbus::connection::Builder::session(),
        }
    }
}

impl std::fmt::Display for Bus {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(if *self == Self::System { "the system bus" } else { "the session bus" })
    }
}
