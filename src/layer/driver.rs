//! What a driver is made of.

use crate::{
    Code, Error,
    config::Identity,
    resource::{Address, EisaId, IdPattern, Resource, printable},
};

const MAX_IDS: usize = 1024;
const MAX_NAME: usize = 64;

/// An entry of an id table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DriverId {
    /// The ids that it stands for.
    pub id: IdPattern,
    /// Whatever the driver wants to be told when this entry matches.
    pub data: u64,
}

/// An id, and the first entry of a table that it fits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct IdMatch {
    /// The device's or the card's id.
    pub id: EisaId,
    /// The driver's entry.
    pub entry: DriverId,
}

/// Names a probe that is answered later, through [`Layer::answer_probe`](super::Layer::answer_probe).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ticket(pub(super) u64);

/// An active device that a driver may take.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Probe {
    /// Where it is.
    pub address: Address,
    /// How it matched the id table.
    pub device: IdMatch,
    /// How its card matched the card id table, if there are both.
    pub card: Option<IdMatch>,
    /// What it has.
    pub resources: Vec<Resource>,
    /// For an answer of [`Answer::Later`].
    pub ticket: Ticket,
}

/// A driver's answer to a probe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Answer {
    /// The device is bound, and in use from now on.
    Accept,
    /// It is switched off again if it was activated for the probe, and the next driver may try.
    Decline,
    /// The answer follows. Until then the device is in use.
    Later,
    /// There will be no answer. The driver may be in the middle of something, so the device stays on.
    TimedOut,
}

/// A driver: a name, an id table, and optionally a card id table, a probe and a remove function.
pub struct Driver {
    pub(super) name: String,
    ids: Vec<DriverId>,
    card_ids: Vec<DriverId>,
    /// If given, it matches only these devices.
    pub(crate) addresses: Option<Vec<Address>>,
    /// Otherwise it waits until somebody else activates a device.
    pub(crate) activates: bool,
    pub(super) probe: Box<dyn FnMut(&Probe) -> Answer>,
    pub(super) remove: Box<dyn FnMut(Address)>,
}

impl Driver {
    /// A driver that takes every device which fits its table.
    pub fn new(name: impl Into<String>, ids: impl IntoIterator<Item = DriverId>) -> Self {
        Self {
            name: name.into(),
            ids: ids.into_iter().collect(),
            card_ids: Vec::new(),
            addresses: None,
            activates: true,
            probe: Box::new(|_| Answer::Accept),
            remove: Box::new(|_| {}),
        }
    }

    /// Limits it to devices on these cards. [`IdPattern::ANY`] also lets in devices that are on none.
    pub fn on_cards(self, card_ids: impl IntoIterator<Item = DriverId>) -> Self {
        Self { card_ids: card_ids.into_iter().collect(), ..self }
    }

    /// Lets it look at each device before taking it.
    pub fn on_probe(self, probe: impl FnMut(&Probe) -> Answer + 'static) -> Self {
        Self { probe: Box::new(probe), ..self }
    }

    /// Tells it when it loses a device.
    pub fn on_remove(self, remove: impl FnMut(Address) + 'static) -> Self {
        Self { remove: Box::new(remove), ..self }
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        let why = if self.name.trim().is_empty()
            || self.name.len() > MAX_NAME
            || printable(&self.name) != self.name
        {
            format!("a driver needs a name of 1 to {MAX_NAME} printable bytes")
        } else if self.ids.is_empty() || self.ids.len().max(self.card_ids.len()) > MAX_IDS {
            format!("a driver needs an id table, and a table has at most {MAX_IDS} entries")
        } else {
            return Ok(());
        };
        Err(Error::new(Code::InvalidArgument, why))
    }

    /// How a device, and its card, fit the tables.
    pub(super) fn matches(&self, device: &Identity) -> Option<(IdMatch, Option<IdMatch>)> {
        if self.addresses.as_ref().is_some_and(|only| !only.contains(&device.address)) {
            return None;
        }
        let look_up = |table: &[DriverId], ids: &[EisaId]| {
            table.iter().find_map(|&entry| {
                Some(IdMatch { id: *ids.iter().find(|id| entry.id.matches(**id))?, entry })
            })
        };
        let card = device.card.and_then(|card| look_up(&self.card_ids, &[card.id]));
        let takes_any =
            self.card_ids.is_empty() || self.card_ids.iter().any(|entry| entry.id == IdPattern::ANY);
        Some((look_up(&self.ids, &device.ids).filter(|_| card.is_some() || takes_any)?, card))
    }
}
