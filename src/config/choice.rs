//! What a user asks of one device: in a `[[device]]` entry, a saved choice or a request.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::Registers;
use crate::{
    Code, Error,
    input::{List, Number, Scalar},
    resource::{Kind, Resource, Span, parse_number},
};

/// What is asked of one register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pin {
    /// Whatever fits.
    Any,
    /// Nothing: the register is set to "unused".
    Off,
    /// This base, line or channel. The length counts only where the device declares none.
    At(Span),
}

impl Pin {
    /// Reads `0x220`, `0x220-0x22f`, `any` or `none`.
    pub fn parse(kind: Kind, text: &str) -> Result<Self, String> {
        let span = match text.trim().to_ascii_lowercase().as_str() {
            "any" | "auto" => return Ok(Self::Any),
            "none" | "off" => return Ok(Self::Off),
            range if kind.is_range() && range.find('-').is_some_and(|dash| dash > 0) => {
                range.parse().map_err(|error: Error| error.to_string())?
            }
            _ => Span::single(parse_number(text)?),
        };
        Ok(match kind.checked(span)? {
            span if span.first() == kind.unused() => Self::Off,
            span => Self::At(span),
        })
    }

    fn text(self, kind: Kind) -> String {
        match self {
            Self::Any => "any".into(),
            Self::Off => "none".into(),
            Self::At(span) if span.length() == 1 => kind.value_text(span.first()),
            Self::At(span) => span.to_string(),
        }
    }
}

/// What is asked of one device. The default asks for any setting that works.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Choice {
    #[serde(skip_serializing_if = "Pins::is_empty")]
    io: Pins<{ Kind::Io as usize }>,
    #[serde(skip_serializing_if = "Pins::is_empty")]
    mem: Pins<{ Kind::Mem as usize }>,
    #[serde(skip_serializing_if = "Pins::is_empty")]
    irq: Pins<{ Kind::Irq as usize }>,
    #[serde(skip_serializing_if = "Pins::is_empty")]
    dma: Pins<{ Kind::Dma as usize }>,
    /// The dependent set, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub option: Option<Number<u32>>,
    /// Keep the device off.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub disable: bool,
    /// Leave the registers past the end of each list unused, rather than choose values for them.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub exact: bool,
    /// Take values that the device does not offer.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub unlisted: bool,
    /// Act although the device is in use, or a value is held by something else.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub force: bool,
    /// Further registers to write.
    #[serde(skip_serializing_if = "Registers::is_empty")]
    pub registers: Registers,
}

impl Choice {
    /// Asks for a dependent set.
    pub fn of_set(set: u32) -> Self {
        Self { option: Some(Number(set)), ..Self::default() }
    }

    /// Asks for the device to be off.
    pub fn disabled() -> Self {
        Self { disable: true, ..Self::default() }
    }

    /// Asks for these values, and for nothing in the registers between them.
    pub fn exactly(resources: &[Resource]) -> Self {
        let mut choice = Self::default();
        for resource in resources {
            let (pins, index) = (choice.pins_mut(resource.kind), resource.index as usize);
            pins.resize(pins.len().max(index + 1), Pin::Off);
            pins[index] = Pin::At(resource.span());
        }
        choice
    }

    /// What is asked of the registers of one kind, by index.
    pub fn pins(&self, kind: Kind) -> &[Pin] {
        [&self.io.0, &self.mem.0, &self.irq.0, &self.dma.0][kind as usize]
    }

    /// The same, to change.
    pub fn pins_mut(&mut self, kind: Kind) -> &mut Vec<Pin> {
        match kind {
            Kind::Io => &mut self.io.0,
            Kind::Mem => &mut self.mem.0,
            Kind::Irq => &mut self.irq.0,
            Kind::Dma => &mut self.dma.0,
        }
    }

    /// Every register of which something is asked.
    pub fn pinned(&self) -> impl Iterator<Item = (Kind, u32, Pin)> {
        let of_kind = |kind| (0..).zip(self.pins(kind)).map(move |(index, pin)| (kind, index, *pin));
        Kind::ALL.into_iter().flat_map(of_kind).filter(|(.., pin)| *pin != Pin::Any)
    }

    /// Whether it names values or a set.
    pub fn is_pinned(&self) -> bool {
        self.option.is_some() || self.exact || self.pinned().next().is_some()
    }

    /// Refuses keys that contradict each other.
    pub fn check(&self) -> Result<(), Error> {
        if self.disable && (self.is_pinned() || !self.registers.is_empty()) {
            return Err(Error::new(
                Code::InvalidArgument,
                "`disable` cannot go with values, `option` or `registers`",
            ));
        }
        Ok(())
    }
}

/// `option 2 io 0x220,0x330 irq 5`, `disabled` or `automatic`.
impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let values = |kind: Kind| {
            let value = |pin: &Pin| {
                if let Pin::At(span) = pin { kind.value_text(span.first()) } else { pin.text(kind) }
            };
            let values: Vec<_> = self.pins(kind).iter().map(value).collect();
            (!values.is_empty()).then(|| format!("{kind} {}", values.join(",")))
        };
        let option = self.option.map(|Number(set)| format!("option {set}"));
        let words: Vec<_> = option.into_iter().chain(Kind::ALL.into_iter().filter_map(values)).collect();
        match words.is_empty() {
            true if self.disable => f.write_str("disabled"),
            true => f.write_str("automatic"),
            false => f.write_str(&words.join(" ")),
        }
    }
}

/// The pins of `Kind::ALL[KIND]`. With the kind in the type, a wrong value is found where it stands.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Pins<const KIND: usize>(Vec<Pin>);

impl<const KIND: usize> Pins<KIND> {
    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<const KIND: usize> Serialize for Pins<KIND> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(|pin| pin.text(Kind::ALL[KIND])))
    }
}

impl<'de, const KIND: usize> Deserialize<'de> for Pins<KIND> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (kind, List(items)) = (Kind::ALL[KIND], List::<PinText<KIND>>::deserialize(deserializer)?);
        let pins: Vec<_> = items.into_iter().flat_map(|item| item.0).collect();
        if pins.len() > kind.registers() {
            return Err(de::Error::custom(format!(
                "a device has at most {} `{kind}` values",
                kind.registers()
            )));
        }
        Ok(Self(pins))
    }
}

/// One item of the list. As on the command line, a string may hold several values, with commas.
struct PinText<const KIND: usize>(Vec<Pin>);

impl<'de, const KIND: usize> Deserialize<'de> for PinText<KIND> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Scalar::parse(deserializer, |text| {
            text.split(',')
                .map(|value| Pin::parse(Kind::ALL[KIND], value))
                .collect::<Result<_, _>>()
                .map(Self)
        })
    }
}
