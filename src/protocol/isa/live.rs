//! Reading what a logical device is set to.
//!
//! Only registers that a descriptor declares mean anything, and no register holds a length: that
//! comes from the configuration that fits the values best.

use super::{
    registers::{ACTIVATE, Bank, CARD_SELECT_NUMBER, FLOATING, LOGICAL_DEVICE},
    session::Session,
};
use crate::{
    Code, Error,
    protocol::{Device, State},
    resource::{Configuration, Descriptor, Kind, MemoryForm, Resource, Span},
};

/// The error for a card that is not where it was.
pub fn no_answer() -> Error {
    let why = "the card does not answer; it has lost power, or another program has renumbered it";
    Error::new(Code::Hardware, why)
}

/// Whether the device's memory is in the 32-bit registers. One device never has both kinds (§A.3.1).
pub fn has_wide_memory(device: &Device) -> bool {
    let options = &device.options;
    let in_sets = options.sets.iter().flat_map(|set| &set.descriptors);
    let declared =
        options.before.iter().chain(in_sets).chain(&options.after).find_map(|descriptor| match descriptor {
            Descriptor::Memory(memory) => Some(memory.form != MemoryForm::Bits24),
            _ => None,
        });
    declared.unwrap_or_else(|| device.undeclared.iter().any(|given| given.last > 0xff_ffff))
}

/// The bits of a register that count. A device that decodes ten address bits need not keep the others.
pub fn significant_bits(bank: Bank, descriptor: &Descriptor) -> u64 {
    match descriptor {
        Descriptor::Io(io) if io.decodes_10_bits && io.bases.min.max(io.bases.max) < 0x400 => 0x3ff,
        _ => bank.bits(),
    }
}

/// Selects a logical device of the card that is awake, and says whether it is active.
pub fn select(session: &mut Session, device: &Device) -> Result<bool, Error> {
    // Some cards do not read this register back, so it is not checked.
    session.write(LOGICAL_DEVICE, device.address.function().unwrap_or(0));
    let activate = session.read(ACTIVATE);
    if activate == FLOATING && session.read(CARD_SELECT_NUMBER) == FLOATING {
        return Err(no_answer());
    }
    Ok(activate & 1 == 1)
}

/// Reads a logical device of the card that is awake.
pub fn read_state(session: &mut Session, device: &Device) -> Result<State, Error> {
    if !select(session, device)? {
        return Ok(State::default());
    }
    let configurations = device.options.configurations();
    let mut slots = slots(device, &configurations);
    let wide_memory = has_wide_memory(device);
    for slot in &mut slots {
        slot.read(session, Bank::of(slot.kind, wide_memory));
    }
    let misfits = |configuration| slots.iter().filter(|slot| !slot.fits(configuration)).count();
    let best =
        configurations.iter().min_by_key(|&configuration| (misfits(configuration), configuration.priority));
    Ok(State::active(slots.iter().filter_map(|slot| slot.resource(best?)).collect()))
}

/// The interrupt types and memory widths of the selected device, as registers and their values.
///
/// All zeros and all ones are left out: that is how a register reads which does not echo.
pub fn read_modes(session: &mut Session, device: &Device, state: &State) -> Vec<(u8, u8)> {
    let with_modes = state.resources.iter().filter(|resource| matches!(resource.kind, Kind::Irq | Kind::Mem));
    let modes = with_modes.filter_map(|resource| {
        let bank = Bank::of(resource.kind, has_wide_memory(device));
        let register = bank.starts().get(resource.index as usize)? + bank.width();
        Some((register, session.read(register)))
    });
    modes.filter(|(_, value)| ![0, FLOATING].contains(value)).collect()
}

/// Whether `state` is active on just these bases, lines and channels, whatever their lengths.
pub fn runs_on(state: &State, resources: &[Resource]) -> bool {
    let is_among = |list: &[Resource], one: &Resource| {
        list.iter().any(|other| Resource { last: one.last, ..*other } == *one)
    };
    state.active
        && state.resources.len() == resources.len()
        && resources.iter().all(|one| is_among(&state.resources, one))
}

/// The registers of one descriptor.
struct Slot<'a> {
    kind: Kind,
    index: u32,
    /// What the configurations declare here, null descriptors aside.
    descriptors: Vec<&'a Descriptor>,
    /// The length of what the user gave it, if it is one of the undeclared.
    given: Option<u64>,
    /// `None` while it is unused.
    value: Option<u64>,
}

fn slots<'a>(device: &Device, configurations: &'a [Configuration]) -> Vec<Slot<'a>> {
    let slot = |kind, index| {
        let declared =
            configurations.iter().filter_map(|configuration| configuration.descriptor(kind, index));
        let descriptors: Vec<_> = declared.filter(|descriptor| !descriptor.is_null()).collect();
        let given = device.undeclared.iter().find(|given| (given.kind, given.index) == (kind, index));
        let given = given.map(|given| given.span().length());
        (given.is_some() || !descriptors.is_empty()).then_some(Slot {
            kind,
            index,
            descriptors,
            given,
            value: None,
        })
    };
    let registers =
        Kind::ALL.into_iter().flat_map(|kind| (0..).take(kind.registers()).map(move |index| (kind, index)));
    registers.filter_map(|(kind, index)| slot(kind, index)).collect()
}

impl Slot<'_> {
    fn is_offered(&self, value: u64) -> bool {
        self.descriptors.iter().any(|descriptor| descriptor.offers(value))
    }

    fn read(&mut self, session: &mut Session, bank: Bank) {
        let Some(&start) = bank.starts().get(self.index as usize) else { return };
        let bytes: Vec<_> = (start..start + bank.width()).map(|register| session.read(register)).collect();
        let bits = self.descriptors.iter().map(|descriptor| significant_bits(bank, descriptor)).max();
        let value = match (self.kind, bank.join(&bytes) & bits.unwrap_or(bank.bits())) {
            (Kind::Irq, 2) => 9,
            (_, value) => value,
        };
        let missing = bytes.iter().all(|&byte| byte == FLOATING) && !self.is_offered(value);
        self.value = (value != self.kind.unused() && !missing).then_some(value);
    }

    fn descriptor_in<'c>(&self, configuration: &'c Configuration) -> Option<&'c Descriptor> {
        configuration.descriptor(self.kind, self.index).filter(|descriptor| !descriptor.is_null())
    }

    /// Many cards power up with 0 in a DMA register, and firmware leaves that in one it has no use for.
    fn is_left_over(&self) -> bool {
        self.kind == Kind::Dma && self.value == Some(0) && self.given.is_none() && !self.is_offered(0)
    }

    fn fits(&self, configuration: &Configuration) -> bool {
        match (self.descriptor_in(configuration), self.value) {
            (Some(descriptor), Some(value)) => descriptor.offers(value),
            (Some(descriptor), None) => descriptor.is_optional(),
            (None, value) => value.is_none() || self.given.is_some(),
        }
    }

    /// A card knows nothing of sets: it decodes a register that another set declares all the same.
    fn resource(&self, best: &Configuration) -> Option<Resource> {
        let longest = || self.descriptors.iter().map(|descriptor| descriptor.length()).max();
        let length = match self.descriptor_in(best) {
            Some(descriptor) => descriptor.length(),
            None if self.is_left_over() => return None,
            None => self.given.or_else(longest)?,
        };
        Some(Resource::new(self.kind, self.index, Span::with_length(self.value?, length)?))
    }
}
