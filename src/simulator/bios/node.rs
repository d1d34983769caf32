//! A described device node, and its bytes (§4.2).

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::{
    Code, Error,
    input::{Hex, List, Number},
    resource::{
        Descriptor, EisaId, Kind, MemoryForm, MemoryRange, Options, Span, encode_descriptor, encode_options,
    },
};

/// An end tag with the checksum that always passes, as most real firmware writes it.
pub(super) const END_TAG: [u8; 2] = [0x79, 0];
/// Neither disabled nor configured.
const FIXED: u16 = 0x0003;
/// Disabled and configured at run time.
const DYNAMIC: u16 = 0x0080;

/// A resource as a line of the `resources` file spells it: `io 0x3f0-0x3f5` or `irq 6`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Held(Kind, Span);

impl Held {
    /// Appends the tag that names exactly this.
    pub(super) fn encode(self, out: &mut Vec<u8>) -> Result<(), String> {
        let descriptor = match Descriptor::exactly(self.0, self.1) {
            // The 24-bit tag would round to 256 bytes.
            Some(Descriptor::Memory(range)) => {
                Descriptor::Memory(MemoryRange { form: MemoryForm::Bits32, ..range })
            }
            other => other.ok_or(format!("no descriptor can hold `{self}`"))?,
        };
        encode_descriptor(out, &descriptor);
        Ok(())
    }
}

impl fmt::Display for Held {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} {}", self.0, self.0.span_text(self.1))
    }
}

impl From<Held> for String {
    fn from(held: Held) -> Self {
        held.to_string()
    }
}

impl TryFrom<String> for Held {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        let wrong = || {
            let message = format!("`{text}` is not a resource such as `io 0x3f0-0x3f5`, `irq 6` or `dma 2`");
            Error::new(Code::InvalidArgument, message)
        };
        let (word, values) = text.trim().split_once(char::is_whitespace).ok_or_else(wrong)?;
        let kind = Kind::ALL.into_iter().find(|kind| word.eq_ignore_ascii_case(kind.as_str()));
        let (kind, span) = (kind.ok_or_else(wrong)?, Span::from_str(values)?);
        if kind.is_range() || span.length() == 1 { Ok(Self(kind, span)) } else { Err(wrong()) }
    }
}

/// One `[[bios.node]]`: either `hex` alone, or a handle, ids and the rest.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct NodeDescription {
    /// The `NN` of its address `00:NN`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub handle: Option<Number<u8>>,
    /// Its own id, then the compatible ones.
    #[serde(skip_serializing_if = "List::is_empty")]
    pub ids: List<EisaId>,
    /// Its name, which few real nodes have.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub name: String,
    /// The attribute word. By default a node with options can be changed at run time, and others are fixed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub attributes: Option<Number<u16>>,
    /// What it holds at power-on. With nothing, it is disabled.
    #[serde(skip_serializing_if = "List::is_empty")]
    pub resources: List<Held>,
    /// What it can be set to.
    #[serde(skip_serializing_if = "Options::is_empty")]
    pub options: Options,
    /// The very bytes that 01h gives.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hex: Option<Hex>,
}

impl NodeDescription {
    /// A node that is exactly these bytes.
    pub fn raw(hex: Hex) -> Self {
        Self { hex: Some(hex), ..Self::default() }
    }

    /// Its handle and its bytes.
    pub(super) fn encode(&self, close_sets: bool) -> Result<(u8, Vec<u8>), String> {
        if let Some(hex) = &self.hex {
            if *self != Self::raw(hex.clone()) {
                return Err("`hex` is the whole node, so no other key can go with it".into());
            }
            return Ok((*hex.0.get(2).ok_or("`hex` ends before the handle, its third byte")?, hex.0.clone()));
        }
        let Number(handle) = self.handle.ok_or("`handle` is missing")?;
        let (own, compatible) = self.ids.split_first().ok_or("`ids` is missing")?;
        let usual = if self.options.is_empty() { FIXED } else { DYNAMIC };
        let attributes = self.attributes.map_or(usual, |given| given.0);
        let type_code = [0; 3];
        let mut out = [&[0, 0, handle][..], &own.to_bytes(), &type_code, &attributes.to_le_bytes()].concat();
        self.encode_allocated(&mut out)?;
        self.encode_possible(&mut out, close_sets);
        for id in compatible {
            out.push(0x1c);
            out.extend(id.to_bytes());
        }
        if !self.name.is_empty() {
            let name: Vec<u8> = self.name.chars().map(|c| c.try_into().unwrap_or(b'?')).collect();
            out.push(0x82);
            out.extend(size_word(name.len())?);
            out.extend(name);
        }
        out.extend(END_TAG);
        let size = size_word(out.len())?;
        out[..2].copy_from_slice(&size);
        Ok((handle, out))
    }

    /// What it holds, and an empty descriptor for whatever else one of its configurations needs.
    fn encode_allocated(&self, out: &mut Vec<u8>) -> Result<(), String> {
        let configurations = self.options.configurations();
        for kind in Kind::ALL {
            let held: Vec<_> = self.resources.iter().filter(|held| held.0 == kind).collect();
            held.iter().try_for_each(|held| held.encode(out))?;
            let needed =
                configurations.iter().map(|c| c.descriptors.iter().filter(|d| d.kind() == kind).count());
            let (header, payload): (&[u8], usize) = match kind {
                Kind::Io => (&[0x47], 7),
                Kind::Mem => (&[0x85, 17, 0], 17),
                Kind::Irq => (&[0x22], 2),
                Kind::Dma => (&[0x2a], 2),
            };
            for _ in held.len()..needed.max().unwrap_or(0) {
                out.extend(header);
                out.resize(out.len() + payload, 0);
            }
        }
        out.extend(END_TAG);
        Ok(())
    }

    fn encode_possible(&self, out: &mut Vec<u8>, close_sets: bool) {
        encode_options(out, &self.options);
        // Descriptors after the sets would join the last of them, so those sets stay closed.
        if !close_sets && !self.options.sets.is_empty() && self.options.after.is_empty() {
            out.pop();
        }
        out.extend(END_TAG);
    }
}

/// A size or an offset within the firmware's segment.
pub(super) fn size_word(size: usize) -> Result<[u8; 2], String> {
    u16::try_from(size).map(u16::to_le_bytes).map_err(|_| "it does not fit in the firmware's 64 KiB".into())
}
