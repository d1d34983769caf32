//! Which directories and files there are, and what the files say.

use crate::{
    cli::resources,
    layer::{DeviceReport, Report},
    resource::Address,
};

/// A file in a device's directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum File {
    Id,
    Name,
    Options,
    Resources,
}

const FILES: [(&str, File); 4] =
    [("id", File::Id), ("name", File::Name), ("options", File::Options), ("resources", File::Resources)];

impl File {
    pub fn text(self, device: &DeviceReport) -> String {
        match self {
            Self::Id => device.ids.iter().map(|id| format!("{id}\n")).collect(),
            Self::Name => format!("{}\n", device.name),
            Self::Options => device.options.to_string(),
            Self::Resources => resources::text(device),
        }
    }
}

/// A directory or a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Node {
    Root,
    Devices,
    Device(Address),
    File(Address, File),
}

impl Node {
    pub fn parent(self) -> Self {
        match self {
            Self::Root | Self::Devices => Self::Root,
            Self::Device(_) => Self::Devices,
            Self::File(address, _) => Self::Device(address),
        }
    }

    /// What is in it. Only [`Node::Devices`] looks at the report.
    pub fn children(self, report: &Report) -> Vec<(String, Self)> {
        match self {
            Self::Root => vec![("devices".into(), Self::Devices)],
            Self::Devices => {
                let addresses = report.devices.iter().map(|device| device.address);
                addresses.map(|address| (address.to_string(), Self::Device(address))).collect()
            }
            Self::Device(address) => {
                FILES.map(|(name, file)| (name.into(), Self::File(address, file))).into()
            }
            Self::File(..) => Vec::new(),
        }
    }

    pub fn is_directory(self) -> bool {
        !matches!(self, Self::File(..))
    }

    /// The device that a write to it changes; `None` if it is read-only.
    pub fn controls(self) -> Option<Address> {
        match self {
            Self::File(address, File::Resources) => Some(address),
            _ => None,
        }
    }

    pub fn mode(self) -> u16 {
        match self {
            Self::File(_, File::Resources) => 0o644,
            Self::File(..) => 0o444,
            _ => 0o555,
        }
    }
}
