//! A wish on its way to the allocator, and the allocator's answer on its way back.

use super::{managed::Managed, wish::Wish};
use crate::{
    allocator::{Candidate, Follows, Placement, Rank},
    config::{Choice, Pin},
    order::Order,
    protocol::Setting,
    resource::{Claim, Configuration, Kind, Resource, Span},
};

/// A wish that needs a place, and the configurations that would do.
#[derive(Clone)]
pub(super) struct Open<'a> {
    pub device: &'a Managed,
    pub wish: Wish,
    pub configurations: Vec<Configuration>,
    pub rank: Rank,
}

impl<'a> Open<'a> {
    pub fn new(device: &'a Managed, wish: Wish, configurations: Vec<Configuration>) -> Self {
        let rank = if wish.choice.is_pinned() { Rank::Pinned } else { Rank::Wanted };
        Self { device, wish, configurations, rank }
    }

    /// The values in one configuration that the search has no say in.
    pub fn forced(&self, set: &Configuration) -> Vec<Resource> {
        let forced =
            set.indexed().filter(|(index, descriptor)| forces(&self.wish.choice, descriptor.kind(), *index));
        let resources = forced.filter_map(|(index, descriptor)| {
            let span = Span::with_length(descriptor.lowest()?, descriptor.length())?;
            Some(Resource::new(descriptor.kind(), index, span))
        });
        resources.collect()
    }

    pub fn forced_claims(&self) -> Vec<Claim> {
        self.configurations.iter().flat_map(|set| self.device.claims(&self.forced(set))).collect()
    }

    pub fn candidate(&self, follows: Option<Follows>) -> Candidate {
        let is_free = |kind, index| !forces(&self.wish.choice, kind, index);
        let unforced = |set: &Configuration| Configuration {
            descriptors: set
                .indexed()
                .map(|(at, d)| if is_free(d.kind(), at) { *d } else { d.nulled() })
                .collect(),
            ..set.clone()
        };
        Candidate {
            address: self.wish.address,
            name: self.device.name().to_owned(),
            configurations: self.configurations.iter().map(unforced).collect(),
            main: self.device.main,
            rank: self.rank,
            current: self
                .device
                .state
                .resources
                .iter()
                .copied()
                .filter(|r| is_free(r.kind, r.index))
                .collect(),
            follows,
        }
    }

    pub fn setting(&self, placement: &Placement) -> Option<Setting> {
        let set = self.configurations.get(placement.configuration)?;
        let mut resources = [placement.resources.clone(), self.forced(set)].concat();
        resources.order_by(Clone::clone);
        Some(self.device.setting(set.clone(), resources, &self.wish.choice))
    }
}

/// Whether `choice` insists on a value for this register, whoever holds it.
fn forces(choice: &Choice, kind: Kind, index: u32) -> bool {
    choice.force && matches!(choice.pins(kind).get(index as usize), Some(Pin::At(_)))
}
