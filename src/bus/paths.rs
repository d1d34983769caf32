//! The daemon's name, and the paths of its objects.

use zbus::{ObjectPath, OwnedObjectPath};

use crate::{Code, Error, resource::Address};

/// The well-known name.
pub const NAME: &str = "org.pnpd.Pnp1";
/// The manager's path.
pub const ROOT: &str = "/org/pnpd/Pnp1";
pub(super) const BIOS: &str = "/org/pnpd/Pnp1/bios";
const CARDS: &str = "/org/pnpd/Pnp1/cards/";
const DEVICES: &str = "/org/pnpd/Pnp1/devices/";

fn path(parent: &str, address: Address) -> OwnedObjectPath {
    ObjectPath::from_string_unchecked(format!("{parent}{address}").replace([':', '.'], "_")).into()
}

/// `…/cards/01_01`.
pub fn card_path(card: Address) -> OwnedObjectPath {
    path(CARDS, card)
}

/// `…/devices/01_01_00` or `…/devices/00_0f`.
pub fn device_path(device: Address) -> OwnedObjectPath {
    path(DEVICES, device)
}

/// `/`, which stands for no object.
pub(super) fn none() -> OwnedObjectPath {
    ObjectPath::from_static_str_unchecked("/").into()
}

/// The address of a card's or a device's object.
pub fn address_of(path: &str) -> Result<Address, Error> {
    let name = path.strip_prefix(CARDS).or_else(|| path.strip_prefix(DEVICES));
    let address = name.and_then(|name| name.replacen('_', ":", 1).replace('_', ".").parse().ok());
    address.ok_or_else(|| Error::new(Code::NoSuchDevice, format!("{path:.100} is not a card or a device")))
}

/// Like [`address_of`], with `/` for none.
pub(super) fn optional_address(path: &str) -> Result<Option<Address>, Error> {
    (path != "/").then(|| address_of(path)).transpose()
}
