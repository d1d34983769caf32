//! The kernel's cards and devices, as the layer wants them.

use crate::{
    Code, Error,
    host::{Attribute, KernelDevice, Sysfs, clean_name},
    protocol::{Card, Device, Inventory},
    resource::{Address, Bases, Descriptor, IoRange, Options},
};

pub(super) fn read(sysfs: &dyn Sysfs) -> Inventory {
    let mut inventory = Inventory::default();
    for address in sysfs.devices() {
        let KernelDevice { ids, mut options, problems, .. } = KernelDevice::read(sysfs, address);
        inventory.problems.extend(problems);
        let Some(&id) = ids.first() else { continue };
        tie_copies(&mut options);
        // Sysfs does not show a device's capabilities, but firmware gives fixed devices no options.
        let can_configure = !options.is_empty();
        let can_disable = can_configure || address.card().is_some();
        let device = Device { ids, options, can_configure, can_disable, ..Device::new(address, id) };
        if let Some(card) = address.card()
            && inventory.cards.last().is_none_or(|last| last.address != card)
        {
            inventory.cards.push(card_of(sysfs, card, &device));
        }
        inventory.devices.push(device);
    }
    inventory
}

/// Sysfs shows neither a card's serial number nor its bytes.
fn card_of(sysfs: &dyn Sysfs, address: Address, device: &Device) -> Card {
    let text = |attribute| sysfs.read(device.address, attribute).unwrap_or_default();
    let id = text(Attribute::CardId).parse().ok();
    let mut card = Card::new(address, id.unwrap_or(device.ids[0]));
    card.name = clean_name(&text(Attribute::CardName));
    if id.is_none() {
        let message = format!("the kernel shows no id for card {address}; that of its first device is used");
        card.problems.push(Error::new(Code::Unknown, message));
    }
    card
}

/// The kernel gives an AWE wavetable the two ranges that it does not declare, 0x400 and 0x800 above its
/// first, but as separate choices. The hardware needs them to move together.
fn tie_copies(options: &mut Options) {
    let above = |range: IoRange, by: u32| {
        let Bases { min, max, step } = range.bases;
        IoRange { bases: Bases { min: min + by, max: max + by, step }, ..range }
    };
    for list in options.lists_mut() {
        if let [Descriptor::Io(first), Descriptor::Io(second), Descriptor::Io(third)] = list.as_mut_slice()
            && (*second, *third) == (above(*first, 0x400), above(*first, 0x800))
        {
            (second.tied, third.tied) = (true, true);
        }
    }
}
