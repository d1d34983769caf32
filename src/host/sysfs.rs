//! The files of `/sys/bus/pnp`.

use std::{
    fs::{self, OpenOptions},
    io::{self, Write},
    path::{Path, PathBuf},
};

use super::{Root, command_line, skips_card_reset};
use crate::{
    input::{decode_text, read_bounded},
    resource::Address,
};

const DEVICES: &str = "sys/bus/pnp/devices";

/// A file that describes one of the kernel's devices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attribute {
    /// Its ids, one to a line.
    Id,
    /// What it can be set to.
    Options,
    /// Whether it is active, and what it has been given.
    Resources,
    /// The id of the card that it is on.
    CardId,
    /// The name of that card.
    CardName,
}

impl Attribute {
    pub(super) fn file_name(self) -> &'static str {
        match self {
            Self::Id => "id",
            Self::Options => "options",
            Self::Resources => "resources",
            Self::CardId => "card_id",
            Self::CardName => "name",
        }
    }
}

/// The kernel's own Plug and Play layer, real or simulated.
pub trait Sysfs: Send {
    /// The devices, in the order of their addresses.
    fn devices(&self) -> Vec<Address>;

    /// The text of one of a device's files.
    fn read(&self, device: Address, attribute: Attribute) -> io::Result<String>;

    /// Writes one command to a device's `resources`. Success does not mean that it had any effect.
    fn write(&mut self, device: Address, command: &str) -> io::Result<()>;

    /// The driver that is bound to a device.
    fn driver(&self, device: Address) -> Option<String>;

    /// Whether the kernel left the cards running at boot. It calls them disabled all the same.
    fn skipped_card_reset(&self) -> bool;
}

/// `sys/bus/pnp` under a [`Root`].
#[derive(Clone, Debug)]
pub struct RealSysfs {
    root: Root,
}

impl RealSysfs {
    /// Opens nothing yet. A machine without the directory has no devices.
    pub fn new(root: Root) -> Self {
        Self { root }
    }

    /// Relative to the root. It lies inside its card's directory.
    fn directory(&self, device: Address) -> PathBuf {
        let devices = Path::new(DEVICES);
        let entry = devices.join(device.to_string());
        self.root.link(&entry).map_or(entry, |target| devices.join(target))
    }
}

impl Sysfs for RealSysfs {
    fn devices(&self) -> Vec<Address> {
        let address =
            |name: String| name.parse().ok().filter(|address: &Address| address.to_string() == name);
        self.root.names(DEVICES).into_iter().filter_map(address).collect()
    }

    fn read(&self, device: Address, attribute: Attribute) -> io::Result<String> {
        let mut directory = self.directory(device);
        if matches!(attribute, Attribute::CardId | Attribute::CardName) {
            directory.push("..");
        }
        Ok(decode_text(&read_bounded(&self.root.path(directory.join(attribute.file_name())))?))
    }

    fn write(&mut self, device: Address, command: &str) -> io::Result<()> {
        let file = self.directory(device).join(Attribute::Resources.file_name());
        let file = fs::canonicalize(self.root.path(file))?;
        if !file.starts_with(fs::canonicalize(self.root.path(""))?) {
            return Err(io::Error::other("its link leads out of the root directory"));
        }
        // The kernel ignores the position, and a copy of the file keeps what it said.
        OpenOptions::new().append(true).open(file)?.write_all(format!("{command}\n").as_bytes())
    }

    fn driver(&self, device: Address) -> Option<String> {
        self.root.driver(&self.directory(device))
    }

    fn skipped_card_reset(&self) -> bool {
        skips_card_reset(&command_line(&self.root))
    }
}
