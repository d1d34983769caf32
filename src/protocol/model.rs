//! What protocols and the layer say to each other.

use crate::{
    Error,
    order::Order,
    resource::{Address, Configuration, EisaId, Options, Resource},
};

/// A board that carries logical devices.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Card {
    /// Such as `01:01`.
    pub address: Address,
    /// The product.
    pub id: EisaId,
    /// [`Card::NO_SERIAL`] if it has none, or the protocol cannot read it.
    pub serial: u32,
    /// What the card calls itself.
    pub name: String,
    /// Its exact bytes from the serial identifier on; empty if the protocol cannot read them.
    pub resource_data: Vec<u8>,
    /// What is wrong with those bytes.
    pub problems: Vec<Error>,
}

impl Card {
    /// The serial number of a card that has none.
    pub const NO_SERIAL: u32 = u32::MAX;

    /// A card with no name and no serial number yet.
    pub fn new(address: Address, id: EisaId) -> Self {
        let serial = Self::NO_SERIAL;
        Self { address, id, serial, name: String::new(), resource_data: Vec::new(), problems: Vec::new() }
    }
}

/// A device, as its protocol describes it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Device {
    /// Such as `01:01.00`, which is on card `01:01`, or `00:0f`, which is on none.
    pub address: Address,
    /// Its own id, then the compatible ones.
    pub ids: Vec<EisaId>,
    /// What the device calls itself; may be empty.
    pub name: String,
    /// What it can be set to.
    pub options: Options,
    /// Whether its resources can be changed now.
    pub can_configure: bool,
    /// Whether it can be switched off.
    pub can_disable: bool,
    /// Registers that its options do not declare, but that the user has given values.
    pub(crate) undeclared: Vec<Resource>,
}

impl Device {
    /// A device with one id and no options yet: Linux's `pnp_init_device`.
    pub fn new(address: Address, id: EisaId) -> Self {
        Self {
            address,
            ids: vec![id],
            name: String::new(),
            options: Options::default(),
            can_configure: true,
            can_disable: true,
            undeclared: Vec::new(),
        }
    }
}

/// What a scan found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Inventory {
    /// The cards.
    pub cards: Vec<Card>,
    /// The devices, on those cards or on none.
    pub devices: Vec<Device>,
    /// What went wrong without stopping the scan.
    pub problems: Vec<Error>,
}

/// A device's current configuration.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct State {
    /// Whether it is switched on.
    pub active: bool,
    /// What it holds; nothing, while it is off.
    pub resources: Vec<Resource>,
    /// The kernel driver that is bound to it.
    pub kernel_driver: Option<String>,
    /// The answer rests on a guess. It is shown, but the device is never changed because of it.
    pub unverified: bool,
}

impl State {
    /// Switched on, with these resources. [`State::default`] is switched off.
    pub fn active(mut resources: Vec<Resource>) -> Self {
        resources.order_by(Clone::clone);
        Self { active: true, resources, ..Self::default() }
    }
}

/// The values to give a device.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Setting {
    /// The configuration that the values are for. It has a descriptor for each resource, which gives
    /// the trigger type, the width and the like.
    pub configuration: Configuration,
    /// The values. Any other register is to be set to "unused".
    pub resources: Vec<Resource>,
    /// Further registers of an ISA logical device and their values, written just before it is activated.
    pub registers: Vec<(u8, u8)>,
}

impl Setting {
    /// These values, and no further registers.
    pub fn new(configuration: Configuration, resources: Vec<Resource>) -> Self {
        Self { configuration, resources, registers: Vec::new() }
    }
}
