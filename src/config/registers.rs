//! The `registers` key: plain writes to the registers of an ISA logical device (§A.2, §A.3).

use std::{fmt, str::FromStr};

use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{self, MapAccess, SeqAccess, Visitor},
};

use crate::{
    input::{Number, Scalar},
    resource::{Kind, Resource, parse_number, serde_as_text},
};

const MAX_WRITES: usize = 256;

/// A resource register by name, such as `irq0` or `io2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RegisterName {
    /// Its kind.
    pub kind: Kind,
    /// Its index.
    pub index: u32,
}

impl RegisterName {
    /// What the register holds, if it is in use.
    pub fn value(self, resources: &[Resource]) -> Option<u64> {
        resources.iter().find(|r| r.kind == self.kind && r.index == self.index).map(|r| r.first)
    }
}

impl FromStr for RegisterName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.trim().to_ascii_lowercase();
        let named = |kind: Kind| {
            let index = lower.strip_prefix(kind.as_str())?.parse().ok()?;
            ((index as usize) < kind.registers()).then_some(Self { kind, index })
        };
        let known = "io0 to io7, mem0 to mem3, irq0, irq1, dma0 or dma1";
        Kind::ALL.into_iter().find_map(named).ok_or_else(|| format!("`{text}` is not one of {known}"))
    }
}

impl fmt::Display for RegisterName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}{}", self.kind, self.index)
    }
}

serde_as_text!(RegisterName);

/// What to write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RegisterValue {
    /// This byte.
    Byte(u8),
    /// The line or the channel that the device is given. Nothing is written if it gets none.
    Copy(RegisterName),
}

impl<'de> Deserialize<'de> for RegisterValue {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Scalar::parse(deserializer, |text| {
            let copy = text.parse().ok().filter(|name: &RegisterName| !name.kind.is_range()).map(Self::Copy);
            let byte = parse_number(text).ok().and_then(|value| value.try_into().ok()).map(Self::Byte);
            copy.or(byte).ok_or("a register takes 0 to 0xff, or a name such as \"irq0\"".into())
        })
    }
}

/// Writes, in order. Files give them as a table, or as a list of pairs where the order matters.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Registers(pub Vec<(u8, RegisterValue)>);

impl Registers {
    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Why a register may not be written directly, if it may not.
    pub fn refusal(register: u8) -> Option<&'static str> {
        match register {
            ..0x20 => Some("registers below 0x20 steer the bus, and may not be written"),
            0x30 | 0x31 => {
                Some("registers 0x30 and 0x31 switch the device on and off, and may not be written")
            }
            _ => None,
        }
    }

    /// The bytes for a device that is given these resources.
    pub fn resolve(&self, resources: &[Resource]) -> impl Iterator<Item = (u8, u8)> {
        self.0.iter().filter_map(|&(register, value)| match value {
            RegisterValue::Byte(byte) => Some((register, byte)),
            RegisterValue::Copy(name) => Some((register, name.value(resources)?.try_into().ok()?)),
        })
    }
}

impl Serialize for Registers {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(|(register, value)| match value {
            RegisterValue::Byte(byte) => [format!("{register:#04x}"), format!("{byte:#04x}")],
            RegisterValue::Copy(name) => [format!("{register:#04x}"), name.to_string()],
        }))
    }
}

impl<'de> Deserialize<'de> for Registers {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(TableOrPairs)
    }
}

struct TableOrPairs;

impl TableOrPairs {
    fn gather<E: de::Error>(
        mut next: impl FnMut() -> Result<Option<(Number<u8>, RegisterValue)>, E>,
    ) -> Result<Registers, E> {
        let mut writes = Vec::new();
        while let Some((Number(register), value)) = next()? {
            if let Some(why) = Registers::refusal(register) {
                return Err(E::custom(why));
            }
            if writes.len() == MAX_WRITES {
                return Err(E::custom(format!("more than {MAX_WRITES} register writes")));
            }
            writes.push((register, value));
        }
        Ok(Registers(writes))
    }
}

impl<'de> Visitor<'de> for TableOrPairs {
    type Value = Registers;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a table such as { 0xf2 = 0xff }, or pairs such as [[0xf2, 0xff]]")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut table: A) -> Result<Registers, A::Error> {
        Self::gather(|| table.next_entry())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut pairs: A) -> Result<Registers, A::Error> {
        Self::gather(|| pairs.next_element())
    }
}
