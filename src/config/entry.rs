//! The keys that say which devices a `[[device]]`, `[[quirk]]` or `[[driver]]` entry is about.

use std::{fmt, marker::PhantomData};

use serde::{
    Deserialize, Deserializer,
    de::{self, DeserializeSeed, IntoDeserializer, MapAccess, Visitor, value::MapAccessDeserializer},
};

use crate::{
    input::{List, Number, Scalar},
    resource::{Address, EisaId, IdPattern, parse_serial},
};

const SELECTOR_KEYS: [&str; 5] = ["match", "card", "serial", "index", "nth"];

/// What an entry can know a device by.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Identity {
    /// Where it is.
    pub address: Address,
    /// Its own id, then the compatible ones.
    pub ids: Vec<EisaId>,
    /// The card that it is on.
    pub card: Option<CardIdentity>,
}

/// What an entry can know a card by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CardIdentity {
    /// The product.
    pub id: EisaId,
    /// The serial number.
    pub serial: u32,
    /// Its place among the cards with this id, from 1.
    pub nth: u32,
}

/// The `card` key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CardPattern {
    /// Such as `CTL00e4`.
    Id(IdPattern),
    /// Such as `01:02`.
    Address(Address),
}

impl<'de> Deserialize<'de> for CardPattern {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        let pattern =
            if text.contains(':') { text.parse().map(Self::Address) } else { text.parse().map(Self::Id) };
        pattern.map_err(de::Error::custom)
    }
}

struct Serial(u32);

impl<'de> Deserialize<'de> for Serial {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Scalar::parse(deserializer, |text| {
            parse_serial(text)?.try_into().map(Self).map_err(|_| "a serial number has 32 bits".into())
        })
    }
}

/// Which devices an entry is about: those that fit every key given.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Selector {
    /// `match`: one of the device's ids fits one of these.
    pub ids: Vec<IdPattern>,
    /// `card`: its card's id or address.
    pub card: Option<CardPattern>,
    /// `serial`: its card's serial number.
    pub serial: Option<u32>,
    /// `index`: its logical device number, or a firmware node's handle.
    pub index: Option<u8>,
    /// `nth`: its card's place among those with the same id, from 1.
    pub nth: Option<u32>,
}

impl Selector {
    /// Whether the entry is about this device.
    pub fn selects(&self, device: &Identity) -> bool {
        let has = |pattern: &IdPattern| device.ids.iter().any(|id| pattern.matches(*id));
        let on = |pattern| match pattern {
            CardPattern::Id(pattern) => device.card.is_some_and(|card| pattern.matches(card.id)),
            CardPattern::Address(address) => device.address.card() == Some(address),
        };
        (self.ids.is_empty() || self.ids.iter().any(has))
            && self.card.is_none_or(on)
            && self.serial.is_none_or(|serial| device.card.is_some_and(|card| card.serial == serial))
            && self.nth.is_none_or(|nth| device.card.is_some_and(|card| card.nth == nth))
            && self
                .index
                .is_none_or(|index| device.address.function().unwrap_or(device.address.number()) == index)
    }
}

/// One entry of a file: which devices, and what about them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry<T> {
    /// Which devices.
    pub selector: Selector,
    /// Its other keys.
    pub body: T,
    /// Such as "pnpd.toml line 3".
    pub place: String,
}

// `#[serde(flatten)]` would do, but it accepts unknown keys and loses the position of a mistake.
impl<'de, T: Deserialize<'de>> Deserialize<'de> for Entry<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(EntryVisitor(PhantomData))
    }
}

struct EntryVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for EntryVisitor<T> {
    type Value = Entry<T>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a table with a `match` key")
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Entry<T>, A::Error> {
        let mut selector = Selector::default();
        let body = T::deserialize(MapAccessDeserializer::new(BodyKeys { table, selector: &mut selector }))?;
        if selector.ids.is_empty() && selector.card.is_none() {
            return Err(de::Error::custom(
                "this entry needs `match` or `card`, to say which devices it is about",
            ));
        }
        Ok(Entry { selector, body, place: String::new() })
    }
}

/// A table, less the selector's keys, which it reads on the way.
struct BodyKeys<'a, A> {
    table: A,
    selector: &'a mut Selector,
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for BodyKeys<'_, A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, mut seed: K) -> Result<Option<K::Value>, A::Error> {
        loop {
            let key;
            (key, seed) = match self.table.next_key_seed(KeySorter(seed))? {
                None => return Ok(None),
                Some(Key::Body(key)) => return Ok(Some(key)),
                Some(Key::Selector(key, unused)) => (key, unused),
            };
            match key.as_str() {
                "match" => self.selector.ids = self.table.next_value::<List<_>>()?.0,
                "card" => self.selector.card = Some(self.table.next_value()?),
                "serial" => self.selector.serial = Some(self.table.next_value::<Serial>()?.0),
                "index" => self.selector.index = Some(self.table.next_value::<Number<_>>()?.0),
                _ => self.selector.nth = Some(self.table.next_value::<Number<_>>()?.0),
            }
        }
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        self.table.next_value_seed(seed)
    }
}

enum Key<K, V> {
    Selector(String, K),
    Body(V),
}

struct KeySorter<K>(K);

impl<'de, K: DeserializeSeed<'de>> DeserializeSeed<'de> for KeySorter<K> {
    type Value = Key<K, K::Value>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        let key = String::deserialize(deserializer)?.to_ascii_lowercase();
        if SELECTOR_KEYS.contains(&key.as_str()) {
            return Ok(Key::Selector(key, self.0));
        }
        self.0.deserialize(key.into_deserializer()).map(Key::Body).map_err(|unknown: de::value::Error| {
            de::Error::custom(format!("{unknown}, `{}`", SELECTOR_KEYS.join("`, `")))
        })
    }
}
