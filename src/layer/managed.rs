//! What the layer knows about one device.

use super::{matching::Attachment, narrow, wish::Wish};
use crate::{
    Error,
    config::{Choice, Config, Identity, Pin, Quirk, RegisterName},
    protocol::{Device, Setting, State},
    resource::{
        Address, Claim, Configuration, Descriptor, EisaId, Holder, Kind, Options, Resource, known_name,
    },
    store::DeviceKey,
};

/// Motherboard reservations and bus bridges, which hold ranges that are not on the ISA bus.
const NOT_ON_THE_ISA_BUS: [[u8; 4]; 4] =
    [[0x41, 0xd0, 0x0c, 0x01], [0x41, 0xd0, 0x0c, 0x02], [0x41, 0xd0, 0x0a, 0x03], [0x41, 0xd0, 0x0a, 0x08]];

pub(super) struct Managed {
    pub protocol: String,
    /// The device as its protocol is told about it, with quirks applied.
    pub device: Device,
    /// Its options before that.
    pub declared: Options,
    pub identity: Identity,
    pub key: DeviceKey,
    pub quirks: Vec<Quirk>,
    /// What it can be set to here, which is less than it offers if the bridge has no DMA.
    pub configurations: Vec<Configuration>,
    /// Whether it is its card's main function.
    pub main: bool,
    /// What was last read or written.
    pub state: State,
    /// Why `state` could not be read afresh.
    pub unreadable: Option<Error>,
    /// The last wish, if it was refused, and why.
    pub unmet: Option<(Wish, Error)>,
    /// What is irregular about its setting.
    pub warning: Option<Error>,
    /// Why it did not get its saved choice.
    pub gave_way: Option<Error>,
    pub attachment: Attachment,
    /// The drivers that have had their turn.
    pub probed_by: Vec<String>,
}

impl Managed {
    /// The device still has to be [described](super::Layer::describe_devices).
    pub fn new(protocol: &str, device: Device, id: EisaId) -> Self {
        Self {
            protocol: protocol.to_owned(),
            declared: device.options.clone(),
            identity: Identity { address: device.address, ids: device.ids.clone(), card: None },
            key: DeviceKey { id, card: None, serial: None, index: device.address.function(), nth: 1 },
            device,
            quirks: Vec::new(),
            configurations: Vec::new(),
            main: true,
            state: State::default(),
            unreadable: None,
            unmet: None,
            warning: None,
            gave_way: None,
            attachment: Attachment::Free,
            probed_by: Vec::new(),
        }
    }

    pub fn address(&self) -> Address {
        self.device.address
    }

    pub fn is_on_card(&self) -> bool {
        self.identity.card.is_some()
    }

    pub fn is_placeholder(&self) -> bool {
        self.key.id == EisaId::PLACEHOLDER
    }

    /// Its own name, or else ours for one of its ids.
    pub fn name(&self) -> &str {
        let known = || self.device.ids.iter().find_map(|id| known_name(*id)).unwrap_or_default();
        if self.device.name.is_empty() { known() } else { &self.device.name }
    }

    pub fn problem(&self) -> Option<&Error> {
        self.unreadable.as_ref().or(self.unmet.as_ref().map(|(_, why)| why)).or(self.warning.as_ref())
    }

    /// Applies the quirks and the bridge's limits to what the device declares.
    pub fn correct(&mut self, config: &Config) {
        self.quirks = config.quirks_for(&self.identity);
        self.device.options.clone_from(&self.declared);
        self.quirks.iter().for_each(|quirk| quirk.apply(&mut self.device.options));
        self.configurations = self.device.options.configurations();
        if self.lacks_dma(config) {
            let descriptors = self.configurations.iter_mut().flat_map(|set| &mut set.descriptors);
            descriptors
                .filter(|descriptor| descriptor.kind() == Kind::Dma)
                .for_each(|dma| *dma = dma.nulled());
        }
    }

    pub fn lacks_dma(&self, config: &Config) -> bool {
        self.is_on_card() && !config.isa.dma
    }

    /// Has the protocol read the registers that `choice` uses although no set declares them.
    pub fn watch_undeclared(&mut self, choice: &Choice) {
        let declared = |kind, index| {
            let mut descriptors = self.configurations.iter().filter_map(|set| set.descriptor(kind, index));
            descriptors.any(|descriptor| !descriptor.is_null())
        };
        let undeclared = choice.pinned().filter_map(|(kind, index, pin)| match pin {
            Pin::At(span) if !declared(kind, index) => {
                Some(Resource::new(kind, index, narrow::sized(kind, span)?))
            }
            _ => None,
        });
        self.device.undeclared = undeclared.collect();
    }

    /// The best configuration of which these values are a use.
    pub fn configuration_of(&self, resources: &[Resource]) -> Option<&Configuration> {
        self.configurations.iter().filter(|set| set.describes(resources)).min_by_key(|set| set.priority)
    }

    /// The registers that these values leave empty in the configuration that they come nearest to filling.
    pub fn gaps(&self, resources: &[Resource]) -> Option<(&Configuration, Vec<RegisterName>)> {
        let offers_all = |set: &&Configuration| {
            resources.iter().all(|r| set.descriptor(r.kind, r.index).is_some_and(|d| d.offers(r.first)))
        };
        let gaps = |set: &Configuration| {
            let needed =
                set.indexed().filter(|(_, descriptor)| !descriptor.is_null() && !descriptor.is_optional());
            let names = needed.map(|(index, descriptor)| RegisterName { kind: descriptor.kind(), index });
            names.filter(|name| name.value(resources).is_none()).collect::<Vec<_>>()
        };
        self.configurations
            .iter()
            .filter(offers_all)
            .map(|set| (set, gaps(set)))
            .min_by_key(|(_, gaps)| gaps.len())
    }

    /// Whether it is active without ranges that only a quirk knows of, as firmware leaves an AWE's wavetable.
    pub fn lacks_tied_ranges(&self) -> bool {
        let is_tied = |set: &Configuration, gap: &RegisterName| {
            set.descriptor(gap.kind, gap.index).is_some_and(Descriptor::is_tied)
        };
        let gaps = self.gaps(&self.state.resources).filter(|_| self.state.active);
        gaps.is_some_and(|(set, gaps)| gaps.iter().any(|gap| is_tied(set, gap)))
    }

    /// Whether it is an ISA device that is switched on with nothing, although it needs something.
    pub fn is_active_on_nothing(&self) -> bool {
        self.is_on_card()
            && self.state.active
            && self.state.resources.is_empty()
            && self.configuration_of(&[]).is_none()
    }

    /// Whether the device is now as `choice` asks.
    pub fn meets(&self, choice: &Choice) -> bool {
        let resources = &self.state.resources;
        let holds = |(kind, index, pin)| {
            let value = resources.iter().find(|r| r.kind == kind && r.index == index).map(|r| r.first);
            value == if let Pin::At(span) = pin { Some(span.first()) } else { None }
        };
        let uses = |_| {
            let sets = narrow::narrow(&self.configurations, choice);
            sets.is_ok_and(|sets| sets.iter().any(|set| set.describes(resources)))
        };
        match choice.disable {
            true => !self.state.active,
            false => self.state.active && choice.pinned().all(holds) && choice.option.is_none_or(uses),
        }
    }

    /// What the protocol is to write for these values.
    pub fn setting(
        &self,
        configuration: Configuration,
        resources: Vec<Resource>,
        choice: &Choice,
    ) -> Setting {
        Setting { registers: self.further_writes(&resources, choice), configuration, resources }
    }

    /// The registers that its quirks and `choice` set, and their values.
    pub fn further_writes(&self, resources: &[Resource], choice: &Choice) -> Vec<(u8, u8)> {
        let due = |quirk: &&Quirk| quirk.registers_if.is_none_or(|name| name.value(resources).is_some());
        let writes = self.quirks.iter().filter(due).map(|quirk| &quirk.registers).chain([&choice.registers]);
        writes.flat_map(|writes| writes.resolve(resources)).collect()
    }

    /// What the device holds if it has these values.
    pub fn claims(&self, resources: &[Resource]) -> Vec<Claim> {
        let holder = Holder::Device { address: self.address(), name: self.name().to_owned() };
        let on_isa_bus = self.is_on_card() || !NOT_ON_THE_ISA_BUS.contains(&self.key.id.to_bytes());
        let sets = self.configuration_of(resources).map_or(&self.configurations[..], std::slice::from_ref);
        let claim = |resource: &Resource| {
            let mut descriptors = sets.iter().filter_map(|set| set.descriptor(resource.kind, resource.index));
            Claim {
                decodes_10_bits: descriptors.any(Descriptor::decodes_10_bits),
                on_isa_bus,
                ..Claim::new(resource.kind, resource.span(), holder.clone())
            }
        };
        resources.iter().map(claim).collect()
    }
}
