//! Plain values: ids, addresses, ranges, options, resource data and its text form.
//!
//! Section numbers refer to the Plug and Play ISA Specification 1.0a.

mod address;
mod card_data;
mod checksums;
mod claim;
mod departures;
mod descriptor;
mod encode;
mod id;
mod names;
mod options;
mod options_text;
mod span;
mod tag;
#[cfg(test)]
mod tests;
mod text;

pub use address::Address;
pub use card_data::{
    CardData, IDENTIFIER_LENGTH, Identifier, LogicalDevice, MAX_IMAGE, OptionsBuilder, lfsr_step,
};
pub use checksums::Checksum;
pub use claim::{Claim, Holder};
pub use departures::departures;
pub use descriptor::{Bases, Descriptor, DmaChoice, IoRange, IrqChoice, MemoryForm, MemoryRange};
pub use encode::{encode_descriptor, encode_options};
pub use id::{EisaId, IdPattern};
pub use names::known_name;
pub use options::{Configuration, DependentSet, MAX_SETS, Options, Priority};
pub use span::{Kind, Resource, Span, summarize};
pub use tag::{Damage, Item, Tag, Tags};
pub(crate) use text::serde_as_text;
pub use text::{card_text, parse_c_number, parse_number, parse_serial, printable};
