//! Which card has which number, and what each says about itself.

use serde::{Deserialize, Serialize};

use crate::{
    Code, Error,
    config::Replacement,
    input::Hex,
    protocol::{Card, Device},
    resource::{Address, CardData, EisaId, IDENTIFIER_LENGTH, Identifier, LogicalDevice, Tags},
};

/// Linux's number for this protocol.
const BUS: u8 = 1;

/// All that is needed to reach the cards again without isolating them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Numbering {
    /// Where the cards answer.
    pub read_port: u16,
    /// In the order of their numbers.
    pub cards: Vec<NumberedCard>,
    /// No card was left out. None is plugged in while the machine runs, so a restart need not look for more.
    pub complete: bool,
}

impl Numbering {
    /// The card that `device` is on, and its logical device number there.
    pub(super) fn locate(&self, device: Address) -> Option<(&NumberedCard, u8)> {
        let card = self.cards.iter().find(|card| Some(card.address()) == device.card())?;
        Some((card, device.function()?))
    }
}

/// A card that has a card select number.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct NumberedCard {
    /// The number, from 1.
    pub csn: u8,
    /// The product.
    pub id: EisaId,
    /// Its serial number.
    pub serial: u32,
    /// Whether it stopped giving bytes before the end of its data.
    #[serde(default)]
    pub stalled: bool,
    /// What could be read, from the serial identifier on.
    pub resource_data: Hex,
}

impl NumberedCard {
    /// Such as `01:01`.
    pub fn address(&self) -> Address {
        Address::new(BUS, self.csn)
    }

    pub(super) fn identifier(&self) -> Identifier {
        Identifier { id: self.id, serial: self.serial }
    }

    /// The entry whose image stands in for its resource data.
    pub fn replacement<'a>(&self, entries: &'a [Replacement]) -> Option<&'a Replacement> {
        entries.iter().rfind(|entry| {
            entry.id.matches(self.id) && entry.serial.is_none_or(|serial| serial == self.serial)
        })
    }

    /// Whether its resource data, or an image in its place, can be read to the end.
    pub(super) fn is_whole(&self, replacements: &[Replacement]) -> bool {
        self.replacement(replacements).is_some()
            || Tags::new(&self.resource_data.0, IDENTIFIER_LENGTH).all(|tag| tag.is_ok())
    }

    /// The card and its logical devices, from a replacement image if one matches.
    pub(super) fn describe(&self, replacements: &[Replacement]) -> (Card, Vec<LogicalDevice>) {
        let own = &self.resource_data.0;
        let replacement = self.replacement(replacements);
        let mut card = Card::new(self.address(), self.id);
        (card.serial, card.resource_data) = (self.serial, own.clone());
        let source = if replacement.is_some() { "the replacement image" } else { "resource data" };
        let Some((data, damage)) = CardData::parse(replacement.map_or(own, |entry| &entry.image)) else {
            card.problems
                .push(Error::new(Code::Damaged, format!("{source} is shorter than a serial identifier")));
            return (card, Vec::new());
        };
        card.name = data.name;
        card.problems
            .extend(damage.iter().map(|damage| Error::new(Code::Damaged, format!("{source}, {damage}"))));
        if self.stalled && replacement.is_none() {
            // The parser's last complaint is only that the data stops.
            card.problems.pop();
            let message = format!(
                "resource data, offset {0} ({0:#x}): the card's Status did not say ready in time; what came before \
                 was kept, and a [[card]] entry can supply an image",
                own.len()
            );
            card.problems.push(Error::new(Code::Hardware, message));
        } else if let Some(last) = card.problems.last_mut().filter(|_| !self.is_whole(replacements)) {
            *last = Error::new(Code::Damaged, format!("{last}; a [[card]] entry can supply an image"));
        }
        (card, data.devices)
    }

    /// Its logical devices, as the layer knows them.
    pub(super) fn devices(&self, logical: Vec<LogicalDevice>) -> impl Iterator<Item = Device> {
        (0..=u8::MAX).zip(logical).filter_map(|(function, LogicalDevice { ids, name, options, .. })| {
            let device = Device::new(self.address().with_function(function), *ids.first()?);
            Some(Device { ids, name, options, ..device })
        })
    }
}
