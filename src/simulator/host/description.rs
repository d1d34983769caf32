//! The `[host]` table of a machine file.
//!
//! ```toml
//! [host]
//! modules = ["snd-sb16", "ne"]
//! command_line = "pnp_reserve_irq=7"
//!
//! [[host.user]]
//! name = "eth0"
//! io = "0x300-0x31f"
//! irq = 10
//!
//! [[host.device]]
//! address = "00:05"
//! ids = "PNP0501"
//! active = true
//! resources = ["io 0x3f8-0x3ff", "irq 4"]
//! driver = "serial"
//! ```

use std::{collections::BTreeSet, ops::Not};

use serde::{Deserialize, Deserializer, Serialize, de};

use crate::{
    Code, Error,
    host::{Slot, claim, clean_name},
    input::{List, Number, Scalar},
    resource::{Address, Claim, EisaId, Holder, Kind, Options, Span},
};

const MAX_CLAIMS: usize = 4096;
const MAX_DEVICES: usize = 512;

/// A machine, apart from the cards and the firmware that pnpd itself talks to.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct HostDescription {
    /// The modules that its kernel has.
    #[serde(skip_serializing_if = "List::is_empty")]
    pub modules: List<String>,
    /// The kernel's command line, for `pnp_reserve_*` and `isapnp=`.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub command_line: String,
    /// The kernel hides which ports its drivers hold.
    #[serde(skip_serializing_if = "Not::not")]
    pub ports_hidden: bool,
    /// What could not be learnt about it.
    #[serde(rename = "problem", skip_serializing_if = "Vec::is_empty")]
    pub problems: Vec<Error>,
    /// What uses its resources.
    #[serde(rename = "user", skip_serializing_if = "Vec::is_empty")]
    pub users: Vec<User>,
    /// The ISA cards that its kernel owns.
    #[serde(rename = "card", skip_serializing_if = "Vec::is_empty")]
    pub cards: Vec<CardDescription>,
    /// The devices of `/sys/bus/pnp`, on those cards or on none.
    #[serde(rename = "device", skip_serializing_if = "Vec::is_empty")]
    pub devices: Vec<DeviceDescription>,
}

/// A driver or a piece of hardware, and what it holds.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct User {
    /// What messages call it.
    pub name: String,
    /// Whether it is a driver that is running now, as it is by default; otherwise it is idle hardware.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub driver: Option<bool>,
    /// Its address, if it is a Plug and Play device.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub device: Option<Address>,
    /// Its ports.
    #[serde(default, skip_serializing_if = "List::is_empty")]
    pub io: List<Range>,
    /// Its memory.
    #[serde(default, skip_serializing_if = "List::is_empty")]
    pub mem: List<Range>,
    /// Its interrupt lines.
    #[serde(default, skip_serializing_if = "List::is_empty")]
    pub irq: List<Number<u64>>,
    /// Its DMA channels.
    #[serde(default, skip_serializing_if = "List::is_empty")]
    pub dma: List<Number<u64>>,
    /// Whether its ports are on the ISA bus. By default those below 0x400 are.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub on_isa_bus: Option<bool>,
    /// It answers every 0x400 ports higher up, too.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub decodes_10_bits: bool,
}

/// `"0x300-0x31f"`, `"0x300,0x20"` or a single number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(transparent)]
pub struct Range(pub Span);

impl<'de> Deserialize<'de> for Range {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Scalar::deserialize(deserializer)?.0.parse().map(Self).map_err(de::Error::custom)
    }
}

/// An ISA card that the kernel owns.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CardDescription {
    /// Such as `01:01`.
    pub address: Address,
    /// The product.
    pub id: EisaId,
    /// What it calls itself.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub name: String,
}

/// A device of the kernel's.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DeviceDescription {
    /// Such as `00:05`, or `01:01.00` on a card.
    pub address: Address,
    /// Its own id, then the compatible ones.
    pub ids: List<EisaId>,
    /// The text of its `options` file.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub options: String,
    /// Whether it is switched on.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub active: bool,
    /// The lines of its `resources` file, after the state.
    #[serde(default, skip_serializing_if = "List::is_empty")]
    pub resources: List<Slot>,
    /// The driver that is bound to it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub driver: Option<String>,
    /// A fault: the kernel calls it disabled until `get` is written, as after `isapnp=0,0`.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub unnoticed: bool,
    /// A fault: the hardware ignores what it is given, and the kernel does not check.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub deaf: bool,
    /// A fault: `options` is known to make no sense, and is shown as it is.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub damaged: bool,
}

impl HostDescription {
    /// Finds the mistakes that the types let through.
    pub(super) fn check(&self) -> Result<(), Error> {
        let mistake = |message: String| Err(Error::new(Code::InvalidConfig, message));
        let claims: Vec<_> = self.users.iter().flat_map(User::claims).take(MAX_CLAIMS + 1).collect();
        let slots: usize = self.devices.iter().map(|device| device.resources.len()).sum();
        if claims.len() + slots > MAX_CLAIMS || self.devices.len().max(self.cards.len()) > MAX_DEVICES {
            return mistake(format!(
                "[host] may have {MAX_CLAIMS} resources, and {MAX_DEVICES} devices, at most"
            ));
        }
        for claim in claims {
            if claim.span.last() > claim.kind.highest() {
                let (noun, value) = (claim.kind.noun(), claim.kind.value_text(claim.span.last()));
                return mistake(format!("[[host.user]] {}: there is no {noun} {value}", claim.holder));
            }
        }
        let mut cards = BTreeSet::new();
        for CardDescription { address, .. } in &self.cards {
            if address.card().is_some() || !cards.insert(*address) {
                return mistake(format!(
                    "[[host.card]] {address}: each needs its own address, such as 01:01"
                ));
            }
        }
        let mut devices = BTreeSet::new();
        for DeviceDescription { address, ids, options, damaged, .. } in &self.devices {
            let why = match options.parse::<Options>() {
                Err(error) if !damaged => error.to_string(),
                _ if ids.is_empty() => "`ids` is empty".into(),
                _ if !devices.insert(*address) => "the address is given twice".into(),
                _ if address.card().is_some_and(|card| !cards.contains(&card)) => {
                    "its card has no [[host.card]]".into()
                }
                _ => continue,
            };
            return mistake(format!("[[host.device]] {address}: {why}"));
        }
        Ok(())
    }
}

impl User {
    pub(super) fn claims(&self) -> Vec<Claim> {
        let name = clean_name(&self.name);
        let holder = match (self.device, self.driver) {
            (Some(address), _) => Holder::Device { address, name },
            (None, Some(false)) => Holder::Hardware { name },
            (None, _) => Holder::Driver { name },
        };
        let mut claims = Vec::new();
        for &Range(span) in self.io.iter() {
            let usual = claim(Kind::Io, span, holder.clone());
            let on_isa_bus = self.on_isa_bus.unwrap_or(usual.on_isa_bus);
            claims.push(Claim { on_isa_bus, decodes_10_bits: self.decodes_10_bits, ..usual });
        }
        claims.extend(self.mem.iter().map(|&Range(span)| claim(Kind::Mem, span, holder.clone())));
        for (kind, values) in [(Kind::Irq, &self.irq), (Kind::Dma, &self.dma)] {
            claims
                .extend(values.iter().map(|&Number(value)| claim(kind, Span::single(value), holder.clone())));
        }
        claims
    }
}
