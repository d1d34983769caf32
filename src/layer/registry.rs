//! Protocols come and go, and bring their cards and devices with them.

use std::{collections::BTreeMap, ops::Bound};

use super::{Layer, managed::Managed};
use crate::{
    Code, Error,
    allocator::main_function,
    config::CardIdentity,
    protocol::{Card, Device, Protocol, State},
    resource::{Address, EisaId, IdPattern, printable},
    store::DeviceKey,
};

pub(super) struct Registration {
    pub protocol: Box<dyn Protocol>,
    uses: u32,
    cards: Vec<Address>,
}

impl Layer {
    /// Adds a protocol, has it scan, and offers its devices to the drivers. After an error nothing was added.
    pub fn register_protocol(&mut self, mut protocol: Box<dyn Protocol>) -> Result<(), Error> {
        let name = protocol.name().to_owned();
        if self.protocols.contains_key(&name) {
            return Err(Error::new(
                Code::AlreadyExists,
                format!("a protocol named {name} is registered already"),
            ));
        }
        let found = protocol.scan(&self.claims_for_scan(&name))?;
        let cards: Vec<_> = found.cards.iter().map(|card| card.address).collect();
        let devices: Vec<_> = found.devices.iter().map(|device| device.address).collect();
        self.check_free(cards.iter().chain(&devices))?;
        let new = found
            .devices
            .into_iter()
            .map(|device| manage(&name, device, &cards))
            .collect::<Result<Vec<_>, _>>()?;
        let tidy = |card: Card| (card.address, Card { name: printable(&card.name), ..card });
        self.cards.extend(found.cards.into_iter().map(tidy));
        self.problems.extend(found.problems);
        self.protocols.insert(name.clone(), Registration { protocol, uses: 0, cards });
        self.admit(&name, new);
        Ok(())
    }

    /// Removes a protocol with its cards and devices. It fails while the protocol or one of them is in use.
    pub fn unregister_protocol(&mut self, name: &str) -> Result<Box<dyn Protocol>, Error> {
        if let uses @ 1.. = self.registration(name)?.uses {
            return Err(Error::new(Code::InUse, format!("the {name} protocol's use count is {uses}")));
        }
        self.look();
        self.devices
            .values()
            .filter(|device| device.protocol == name)
            .try_for_each(|device| self.check_unused(device))?;
        let registration = self.protocols.remove(name).ok_or_else(|| not_registered(name))?;
        self.devices.retain(|_, device| device.protocol != name);
        self.cards.retain(|address, _| !registration.cards.contains(address));
        Ok(registration.protocol)
    }

    /// Counts one more use of a protocol, which keeps it from being unregistered. Returns the count.
    pub fn get_protocol(&mut self, name: &str) -> Result<u32, Error> {
        let uses = &mut self.registration(name)?.uses;
        *uses = uses.saturating_add(1);
        Ok(*uses)
    }

    /// Counts one use less. Returns the count.
    pub fn put_protocol(&mut self, name: &str) -> Result<u32, Error> {
        let uses = &mut self.registration(name)?.uses;
        let unused =
            || Error::new(Code::InvalidArgument, format!("the {name} protocol's use count is 0 already"));
        *uses = uses.checked_sub(1).ok_or_else(unused)?;
        Ok(*uses)
    }

    /// Adds a device that a protocol has found since its scan, and offers it to the drivers.
    pub fn add_device(&mut self, protocol: &str, device: Device) -> Result<(), Error> {
        self.check_free([&device.address])?;
        let device = manage(protocol, device, &self.registration(protocol)?.cards)?;
        self.admit(protocol, vec![device]);
        Ok(())
    }

    /// Removes a device, and leaves the hardware as it is. It fails while the device is in use.
    pub fn remove_device(&mut self, address: Address) -> Result<(), Error> {
        self.look();
        self.check_unused(self.managed(address)?)?;
        self.devices.remove(&address);
        self.describe_devices();
        Ok(())
    }

    /// Adds a compatible id to a device, and offers the device to the drivers that know that id.
    pub fn add_id(&mut self, address: Address, id: EisaId) -> Result<(), Error> {
        let ids = &mut self.managed_mut(address)?.device.ids;
        if !ids.contains(&id) {
            ids.push(id);
            self.describe_devices();
            self.offer(vec![address]);
        }
        Ok(())
    }

    /// The first card with this id after `from`.
    pub fn find_card(&self, id: IdPattern, from: Option<Address>) -> Option<&Card> {
        self.cards.range(after(from)).map(|(_, card)| card).find(|card| id.matches(card.id))
    }

    /// The first device with this id, own or compatible, after `from`; on `card` only, if that is given.
    pub fn find_dev(&self, card: Option<Address>, id: IdPattern, from: Option<Address>) -> Option<&Device> {
        let mut devices = self.devices.range(after(from)).map(|(_, managed)| &managed.device);
        devices.find(|device| {
            (card.is_none() || device.address.card() == card) && device.ids.iter().any(|own| id.matches(*own))
        })
    }

    /// Every device, in the order of their addresses.
    pub fn devices(&self) -> impl Iterator<Item = &Device> {
        self.devices.values().map(|managed| &managed.device)
    }

    /// A device's configuration, as it was last read or written.
    pub fn state(&self, device: Address) -> Option<&State> {
        self.devices.get(&device).map(|device| &device.state)
    }

    pub(super) fn with_protocol(
        &mut self,
        address: Address,
    ) -> Result<(&mut dyn Protocol, &mut Managed), Error> {
        let device = self.devices.get_mut(&address).ok_or_else(|| super::no_such_device(address))?;
        let registered =
            self.protocols.get_mut(&device.protocol).ok_or_else(|| not_registered(&device.protocol))?;
        Ok((&mut *registered.protocol, device))
    }

    fn registration(&mut self, name: &str) -> Result<&mut Registration, Error> {
        self.protocols.get_mut(name).ok_or_else(|| not_registered(name))
    }

    fn check_free<'a>(&self, addresses: impl IntoIterator<Item = &'a Address>) -> Result<(), Error> {
        let mut seen = std::collections::BTreeSet::new();
        let is_taken = |address| self.cards.contains_key(address) || self.devices.contains_key(address);
        match addresses.into_iter().find(|address| is_taken(*address) || !seen.insert(*address)) {
            Some(address) => Err(Error::new(Code::AlreadyExists, format!("the address {address} is taken"))),
            None => Ok(()),
        }
    }

    fn check_unused(&self, device: &Managed) -> Result<(), Error> {
        let in_use = |user| Error::new(Code::InUse, format!("{} is in use by {user}", device.address()));
        self.user_of(device).map(in_use).map_or(Ok(()), Err)
    }

    fn admit(&mut self, protocol: &str, new: Vec<Managed>) {
        let addresses = new.iter().map(Managed::address).collect();
        self.devices.extend(new.into_iter().map(|device| (device.address(), device)));
        self.describe_devices();
        self.read_devices(protocol);
        self.offer(addresses);
    }

    /// Works out what depends on a device's neighbours or on the configuration.
    pub(super) fn describe_devices(&mut self) {
        let (mut same_cards, mut same_keys) = (BTreeMap::new(), BTreeMap::new());
        let mut cards = BTreeMap::new();
        for (&address, card) in &self.cards {
            let devices = || self.devices.range(address..=address.with_function(u8::MAX));
            let main = main_function(devices().map(|(_, device)| &device.declared));
            let main = main.and_then(|index| devices().nth(index)).map(|(address, _)| *address);
            let nth = *same_cards.entry(card.id).and_modify(|count| *count += 1).or_insert(1);
            cards.insert(address, (CardIdentity { id: card.id, serial: card.serial, nth }, main));
        }
        for (&address, device) in &mut self.devices {
            let (card, main) = address.card().and_then(|card| cards.get(&card).copied()).unzip();
            device.main = main.is_none_or(|main| main == Some(address));
            device.identity.card = card;
            device.identity.ids.clone_from(&device.device.ids);
            let key = DeviceKey {
                card: card.map(|card| card.id),
                serial: card.map(|card| card.serial),
                nth: 1,
                ..device.key
            };
            device.key =
                DeviceKey { nth: *same_keys.entry(key).and_modify(|count| *count += 1).or_insert(1), ..key };
            device.correct(&self.config);
            let in_force = self.store.in_force(device.key).map(|record| &record.choice);
            let entry = self.config.entry_for(&device.identity).map(|entry| &entry.body);
            if let Some(choice) = in_force.or(entry).or(self.store.this_boot(device.key)) {
                device.watch_undeclared(choice);
            }
        }
    }
}

fn manage(protocol: &str, device: Device, cards: &[Address]) -> Result<Managed, Error> {
    let refusal = |why: &str| {
        Error::new(Code::InvalidArgument, format!("the {protocol} device {} {why}", device.address))
    };
    if device.address.card().is_some_and(|card| !cards.contains(&card)) {
        return Err(refusal("is on a card that its protocol has not reported"));
    }
    let id = *device.ids.first().ok_or_else(|| refusal("has no id"))?;
    Ok(Managed::new(protocol, Device { name: printable(&device.name), ..device }, id))
}

fn after(from: Option<Address>) -> (Bound<Address>, Bound<Address>) {
    (from.map_or(Bound::Unbounded, Bound::Excluded), Bound::Unbounded)
}

fn not_registered(name: &str) -> Error {
    Error::new(Code::NotRegistered, format!("no protocol named {name} is registered"))
}
