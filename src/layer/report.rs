//! Everything that the layer knows, as plain values. This is the JSON of `pnpctl list`.

use serde::{Deserialize, Serialize};

use super::{Layer, managed::Managed};
use crate::{
    Code, Error,
    config::{Binding, Choice},
    input::Hex,
    protocol::{Card, bios::BiosReport},
    resource::{Address, EisaId, Options, Resource, known_name, printable},
    store::Saved,
};

/// The whole machine.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    /// In the order of their addresses.
    pub cards: Vec<CardReport>,
    /// In the order of their addresses.
    pub devices: Vec<DeviceReport>,
    /// `None` without a `$PnP` header.
    pub bios: Option<BiosReport>,
    /// What is wrong with the machine as a whole.
    pub problems: Vec<Error>,
    /// Saved choices for devices that are not there.
    pub absent: Vec<Saved>,
}

/// One card.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CardReport {
    /// Such as `01:01`.
    pub address: Address,
    /// The product.
    pub id: EisaId,
    /// 0xffffffff if it has none.
    pub serial: u32,
    /// Its own name, or else ours.
    pub name: String,
    /// Its exact bytes; empty if its protocol cannot read them.
    pub resource_data: Hex,
    /// What is wrong with them.
    pub problem: Option<Error>,
}

/// One device.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DeviceReport {
    /// Such as `01:01.00` or `00:0f`.
    pub address: Address,
    /// `isapnp`, `pnpbios` or `kernel`.
    pub protocol: String,
    /// The card that it is on.
    pub card: Option<Address>,
    /// Its own id, then the compatible ones.
    pub ids: Vec<EisaId>,
    /// Its own name, or else ours.
    pub name: String,
    /// Whether it is switched on.
    pub active: bool,
    /// What it has.
    pub resources: Vec<Resource>,
    /// The further registers that pnpd wrote when it activated the device, each with its value.
    pub registers: Vec<(u8, u8)>,
    /// Why it was left out, or what is irregular about it.
    pub problem: Option<Error>,
    /// The dependent set that it uses.
    pub option: Option<u32>,
    /// What it offers, with quirks applied.
    pub options: Options,
    /// The reasons of those quirks.
    pub quirks: Vec<String>,
    /// Whether it is its card's main function.
    pub main: bool,
    /// The driver that is bound to it.
    pub driver: Option<String>,
    /// Who is using it: that driver, or one that has claimed its ranges.
    pub used_by: Option<String>,
    /// The kernel driver that a `[[driver]]` entry names for it.
    pub binding: Option<Binding>,
    /// Its id in the BIOS's APM table.
    pub apm_id: Option<u16>,
    /// The firmware's answer about it rests on ports that it was not allowed to read.
    pub unverified: bool,
    /// Its choice for the next boot.
    pub saved: Option<Choice>,
}

impl Report {
    /// The device at an address.
    pub fn device(&self, address: Address) -> Option<&DeviceReport> {
        self.devices.iter().find(|device| device.address == address)
    }

    /// The card at an address.
    pub fn card(&self, address: Address) -> Option<&CardReport> {
        self.cards.iter().find(|card| card.address == address)
    }

    /// The devices of a card.
    pub fn devices_on(&self, card: Address) -> impl Iterator<Item = &DeviceReport> {
        self.devices.iter().filter(move |device| device.card == Some(card))
    }
}

impl Layer {
    pub(crate) fn report(&self) -> Report {
        let ids: Vec<_> = self.devices.values().map(|device| &device.device.ids[..]).collect();
        let apm_ids = self.bios.as_ref().map(|bios| bios.apm_ids_for(&ids)).unwrap_or_default();
        let bindings = self.bindings();
        let devices = self.devices.values().enumerate().map(|(index, device)| DeviceReport {
            apm_id: apm_ids.get(index).copied().flatten(),
            binding: bindings.iter().find(|binding| binding.devices.contains(&device.address())).cloned(),
            ..self.device_report(device)
        });
        let is_absent = |saved: &&Saved| self.devices.values().all(|device| device.key != saved.device);
        let problems = self.config.warnings.iter().chain(&self.survey.problems).chain(self.store.problems());
        Report {
            cards: self.cards.values().map(card_report).collect(),
            devices: devices.collect(),
            bios: self.bios.clone(),
            problems: problems.chain(&self.problems).cloned().chain(self.idle_entries()).collect(),
            absent: self.store.next_boot().iter().filter(is_absent).cloned().collect(),
        }
    }

    /// An entry that is about nothing means a slip of the pen, or a card that does not answer.
    fn idle_entries(&self) -> impl Iterator<Item = Error> {
        let idle =
            self.config.devices.iter().filter(|entry| {
                !self.devices.values().any(|device| entry.selector.selects(&device.identity))
            });
        idle.map(|entry| {
            Error::new(
                Code::NoSuchDevice,
                format!("the [[device]] entry in {} matches no device", entry.place),
            )
        })
    }

    fn device_report(&self, device: &Managed) -> DeviceReport {
        let (address, state) = (device.address(), &device.state);
        let set = device.configuration_of(&state.resources).filter(|set| state.active && set.set > 0);
        let saved = self.store.next_boot().iter().find(|saved| saved.device == device.key);
        let in_force = self.store.in_force(device.key).filter(|_| state.active);
        let registers = in_force.map(|record| device.further_writes(&state.resources, &record.choice));
        DeviceReport {
            address,
            protocol: device.protocol.clone(),
            card: address.card(),
            ids: device.device.ids.clone(),
            name: device.name().to_owned(),
            active: state.active,
            resources: state.resources.clone(),
            registers: registers.unwrap_or_default(),
            problem: device.problem().cloned(),
            option: set.map(|set| set.set),
            options: device.device.options.clone(),
            quirks: device
                .quirks
                .iter()
                .map(|quirk| printable(&quirk.reason))
                .filter(|why| !why.is_empty())
                .collect(),
            main: device.main,
            driver: self.driver_of(address).map(str::to_owned),
            used_by: self.user_of(device),
            binding: None,
            apm_id: None,
            unverified: state.unverified,
            saved: saved.map(|saved| saved.choice.clone()),
        }
    }
}

fn card_report(card: &Card) -> CardReport {
    let name = if card.name.is_empty() { known_name(card.id).unwrap_or_default() } else { &card.name };
    CardReport {
        address: card.address,
        id: card.id,
        serial: card.serial,
        name: name.to_owned(),
        resource_data: Hex(card.resource_data.clone()),
        problem: Error::join(card.problems.iter().cloned().map(Some)),
    }
}
