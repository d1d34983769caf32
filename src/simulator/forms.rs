//! Further forms in which people write the values of a machine file.

use std::{fmt, marker::PhantomData};

use serde::{
    Deserialize, Deserializer,
    de::{MapAccess, SeqAccess, Visitor, value::MapAccessDeserializer},
};

use super::{host::Range, isa::RegisterValues};
use crate::{
    input::{List, Number, Scalar},
    resource::{Span, parse_serial},
};

/// A range, or one port as a number.
pub(super) fn span<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Span, D::Error> {
    Range::deserialize(deserializer).map(|Range(span)| span)
}

pub(super) fn spans<'de, D: Deserializer<'de>>(deserializer: D) -> Result<List<Span>, D::Error> {
    Ok(List::<Range>::deserialize(deserializer)?.iter().map(|&Range(span)| span).collect())
}

/// A serial number, where -1 means none.
pub(super) fn serial<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Number<u32>>, D::Error> {
    Scalar::parse(deserializer, |text| {
        let value = parse_serial(text)?.try_into();
        value.map(|value| Some(Number(value))).map_err(|_| format!("{text} is too large here"))
    })
}

/// `[[name]]` tables, or one `[name]`.
pub(super) fn tables<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<Vec<T>, D::Error> {
    struct Tables<T>(PhantomData<T>);

    impl<'de, T: Deserialize<'de>> Visitor<'de> for Tables<T> {
        type Value = Vec<T>;

        fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
            f.write_str("a table or a list of tables")
        }

        fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Vec<T>, A::Error> {
            T::deserialize(MapAccessDeserializer::new(table)).map(|only| vec![only])
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Vec<T>, A::Error> {
            std::iter::from_fn(|| list.next_element().transpose()).collect()
        }
    }
    deserializer.deserialize_any(Tables(PhantomData))
}

/// Registers and their values, as pairs or as a table.
pub(super) fn registers<'de, D: Deserializer<'de>>(deserializer: D) -> Result<RegisterValues, D::Error> {
    struct Pairs;

    impl<'de> Visitor<'de> for Pairs {
        type Value = RegisterValues;

        fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
            f.write_str("registers and their values, as in { 0x70 = 5 } or [[0x70, 5]]")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut table: A) -> Result<Self::Value, A::Error> {
            std::iter::from_fn(|| table.next_entry().transpose()).collect()
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut pairs: A) -> Result<Self::Value, A::Error> {
            std::iter::from_fn(|| pairs.next_element().transpose()).collect()
        }
    }
    deserializer.deserialize_any(Pairs)
}
