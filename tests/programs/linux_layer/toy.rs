//! A protocol as its author would write it, with devices that exist only in memory.
//!
//! `Layer::new` plans around the real machine, so they ask for ports only, anywhere in a wide range.

use std::{cell::RefCell, collections::BTreeMap, rc::Rc};

use pnpd::{
    Address, Card, Claim, Code, Device, Driver, DriverId, Error, Inventory, Layer, Protocol, Resource,
    Setting, State,
};

pub const FIRST_CARD: Address = Address::new(7, 1);
pub const SECOND_CARD: Address = Address::new(7, 2);
pub const PRINTER: Address = FIRST_CARD.with_function(0);
pub const MODEM: Address = FIRST_CARD.with_function(1);
pub const SECOND_MODEM: Address = SECOND_CARD.with_function(0);
/// A printer port on no card.
pub const ON_BOARD: Address = Address::new(7, 9);
/// Nothing is there at first.
pub const DOCK: Address = Address::new(7, 10);

/// Clones share the hardware.
#[derive(Clone)]
pub struct Toy {
    pub inventory: Inventory,
    /// The resources of the devices that are on.
    pub registers: Rc<RefCell<BTreeMap<Address, Vec<Resource>>>>,
}

impl Toy {
    pub fn new() -> Self {
        let mut inventory = Inventory::default();
        inventory.cards = [(FIRST_CARD, "TOY0001"), (SECOND_CARD, "TOY0002")]
            .map(|(at, id)| Card::new(at, id.parse().unwrap()))
            .into();
        inventory.devices = vec![
            device(PRINTER, "PNP0401"),
            device(MODEM, "TOY0010 PNPc10f"),
            device(SECOND_MODEM, "PNPc000"),
            device(ON_BOARD, "PNP0400"),
        ];
        Self { inventory, registers: Rc::default() }
    }

    /// A new layer with this protocol in it.
    pub fn layer(&self) -> Layer {
        let mut layer = Layer::new().unwrap();
        layer.register_protocol(Box::new(self.clone())).unwrap();
        layer
    }

    pub fn is_on(&self, device: Address) -> bool {
        self.registers.borrow().contains_key(&device)
    }
}

impl Protocol for Toy {
    fn name(&self) -> &str {
        "toy"
    }

    fn scan(&mut self, _: &[Claim]) -> Result<Inventory, Error> {
        Ok(self.inventory.clone())
    }

    fn get(&mut self, device: &Device) -> Result<State, Error> {
        Ok(self.registers.borrow().get(&device.address).cloned().map(State::active).unwrap_or_default())
    }

    fn can_set(&self) -> bool {
        true
    }

    fn set(&mut self, device: &Device, setting: &Setting) -> Result<(), Error> {
        self.registers.borrow_mut().insert(device.address, setting.resources.clone());
        Ok(())
    }

    fn disable(&mut self, device: &Device) -> Result<(), Error> {
        self.registers.borrow_mut().remove(&device.address);
        Ok(())
    }
}

pub fn device(address: Address, ids: &str) -> Device {
    let mut ids = ids.split(' ').map(|id| id.parse().unwrap());
    let mut device = Device::new(address, ids.next().unwrap());
    device.ids.extend(ids);
    device.options = "port 0x5100-0x9100, align 0x7f, size 8".parse().unwrap();
    device
}

/// An id table whose driver data counts from 1.
pub fn table(ids: &str) -> Vec<DriverId> {
    (1..).zip(ids.split_whitespace()).map(|(data, id)| DriverId { id: id.parse().unwrap(), data }).collect()
}

pub fn driver(name: &str, ids: &str) -> Driver {
    Driver::new(name, table(ids))
}

/// The addresses of the layer's devices with this id, found as the old drivers found them.
pub fn find_all(layer: &Layer, card: Option<Address>, id: &str) -> Vec<Address> {
    let next = |from| layer.find_dev(card, id.parse().unwrap(), from).map(|device| device.address);
    std::iter::successors(next(None), |from| next(Some(*from))).take(10).collect()
}

pub fn refusal<T>(result: Result<T, Error>) -> Option<Code> {
    result.err().map(|error| error.code())
}
