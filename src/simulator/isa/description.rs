//! The `[[card]]` and `[bus]` tables of a machine file.
//!
//! ```toml
//! [[card]]
//! id = "XYZ0001"
//! name = "A modem"
//!
//! [[card.device]]
//! ids = ["XYZ0001", "PNP0501"]
//! options = """
//! port 0x2e8-0x3e8, align 0x7, size 0x8
//! irq 3,4,5,7
//! """
//! ```

use std::path::PathBuf;

use serde::{Deserialize, Serialize, Serializer};

use super::DspVersion;
use crate::{
    input::{Hex, List, Number},
    resource::{EisaId, Kind, Options, Resource, Span},
    simulator::forms,
};

/// Pairs of a register and its value.
pub type RegisterValues = Vec<(Number<u8>, Number<u8>)>;

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

fn in_hex<S: Serializer>(values: &[Number<u32>], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(values.iter().map(|Number(value)| format!("{value:#x}")))
}

fn port_in_hex<S: Serializer>(port: &Option<Number<u16>>, serializer: S) -> Result<S::Ok, S::Error> {
    port.map(|Number(port)| format!("{port:#x}")).serialize(serializer)
}

/// A card. Its resource data comes from one of `id` with its devices, `image` and `data`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CardDescription {
    /// The product.
    #[serde(skip_serializing_if = "is_default")]
    pub id: Option<EisaId>,
    /// Its serial number; with `image` or `data`, in place of the one there.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "forms::serial")]
    pub serial: Option<Number<u32>>,
    /// What it calls itself.
    #[serde(skip_serializing_if = "is_default")]
    pub name: String,
    /// A file that runs from the serial identifier to the end tag, relative to the machine file.
    #[serde(skip_serializing_if = "is_default")]
    pub image: Option<PathBuf>,
    /// The same bytes in hex.
    #[serde(skip_serializing_if = "is_default")]
    pub data: Option<Hex>,
    /// What a damaged EEPROM should hold. The card has these logical devices, and pnpd is given these bytes
    /// as a `[[card]]` entry of the configuration would give them.
    #[serde(skip_serializing_if = "is_default")]
    pub replacement: Option<Hex>,
    /// The card select number that firmware left it with.
    #[serde(skip_serializing_if = "is_default")]
    pub csn: Number<u8>,
    /// The read port that firmware left it with.
    #[serde(skip_serializing_if = "is_default", serialize_with = "port_in_hex")]
    pub read_port: Option<Number<u16>>,
    /// What is wrong with it.
    #[serde(skip_serializing_if = "is_default")]
    pub faults: CardFaults,
    /// Its logical devices.
    #[serde(rename = "device", skip_serializing_if = "is_default", deserialize_with = "forms::tables")]
    pub devices: Vec<DeviceDescription>,
}

/// The defects of a card.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CardFaults {
    /// It sends a wrong checksum in isolation.
    #[serde(skip_serializing_if = "is_default")]
    pub bad_checksum: bool,
    /// It sends its image's ninth byte as that checksum, right or wrong.
    #[serde(skip_serializing_if = "is_default")]
    pub raw_checksum: bool,
    /// It sends a wrong checksum unless there is a pause inside each pair of reads, as Linux makes.
    #[serde(skip_serializing_if = "is_default")]
    pub slow_isolation: bool,
    /// It misses a contest that starts less than 2 ms after Wake, which Linux's never do.
    #[serde(skip_serializing_if = "is_default")]
    pub late_isolation: bool,
    /// It never takes part in isolation, and so answers only at the number that firmware gave it.
    #[serde(skip_serializing_if = "is_default")]
    pub no_isolation: bool,
    /// After Wake, its resource data starts at the first tag.
    #[serde(skip_serializing_if = "is_default")]
    pub no_rewind: bool,
    /// How many microseconds each byte of resource data takes.
    #[serde(skip_serializing_if = "is_default")]
    pub slow_us: Number<u32>,
    /// Status never says that a byte is ready.
    #[serde(skip_serializing_if = "is_default")]
    pub never_ready: bool,
    /// Status stops saying so after this many bytes, the serial identifier included.
    #[serde(skip_serializing_if = "is_default")]
    pub stalls_after: Option<Number<usize>>,
    /// The logical device register, 07h, reads as 0.
    #[serde(skip_serializing_if = "is_default")]
    pub no_device_readback: bool,
    /// Device registers that no descriptor declares read as this, whatever was written.
    #[serde(skip_serializing_if = "is_default")]
    pub undeclared_read_as: Option<Number<u8>>,
}

/// A logical device. On a card with `image` or `data` it gives only the state, and no ids or options.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DeviceDescription {
    /// Which logical device this is, where the tables do not simply count from 0.
    #[serde(skip_serializing_if = "is_default")]
    pub index: Option<Number<u8>>,
    /// Its own id, then the compatible ones.
    #[serde(alias = "id", skip_serializing_if = "is_default")]
    pub ids: List<EisaId>,
    /// What it calls itself.
    #[serde(skip_serializing_if = "is_default")]
    pub name: String,
    /// What it offers, as in the `options` file.
    #[serde(skip_serializing_if = "is_default")]
    pub options: Options,
    /// Whether it has the I/O range check.
    #[serde(skip_serializing_if = "is_default")]
    pub range_check: bool,
    /// Whether firmware left it running.
    #[serde(skip_serializing_if = "is_default")]
    pub active: bool,
    /// The port bases that firmware left in it.
    #[serde(skip_serializing_if = "is_default", serialize_with = "in_hex")]
    pub io: List<Number<u32>>,
    /// Likewise, its memory bases.
    #[serde(skip_serializing_if = "is_default", serialize_with = "in_hex")]
    pub mem: List<Number<u32>>,
    /// Likewise, its lines.
    #[serde(skip_serializing_if = "is_default")]
    pub irq: List<Number<u32>>,
    /// Likewise, its channels.
    #[serde(skip_serializing_if = "is_default")]
    pub dma: List<Number<u32>>,
    /// Any other registers that firmware wrote.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "forms::registers")]
    pub registers: RegisterValues,
    /// Registers that hold one value and ignore writes.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "forms::registers")]
    pub stuck: RegisterValues,
    /// While active, it answers as a Sound Blaster DSP of this version at its first port base.
    #[serde(skip_serializing_if = "is_default")]
    pub dsp_version: Option<DspVersion>,
}

impl DeviceDescription {
    /// The values that firmware left in the registers of one kind.
    pub(super) fn values(&self, kind: Kind) -> &[Number<u32>] {
        match kind {
            Kind::Io => &self.io,
            Kind::Mem => &self.mem,
            Kind::Irq => &self.irq,
            Kind::Dma => &self.dma,
        }
    }

    fn running(index: u8, resources: &[Resource]) -> Self {
        let [io, mem, irq, dma] = Kind::ALL.map(|kind| {
            let value = |index| resources.iter().find(|found| (found.kind, found.index) == (kind, index));
            let mut values: Vec<_> = (0..).take(kind.registers()).map(value).collect();
            while values.pop_if(|last| last.is_none()).is_some() {}
            let firsts = values.into_iter().map(|found| found.map_or(kind.unused(), |found| found.first));
            firsts.map(|first| Number(first.try_into().unwrap_or(0))).collect()
        });
        Self { index: Some(Number(index)), active: true, io, mem, irq, dma, ..Self::default() }
    }
}

impl CardDescription {
    /// A real card as it was found: its bytes, its active logical devices with their resources, and its number.
    ///
    /// The read port is the customary one, and may be changed. With
    /// [`firmware_hint`](super::SimulatedBus::firmware_hint), a scan finds each card at its number again.
    pub fn captured(resource_data: &[u8], active: &[(u8, Vec<Resource>)], csn: u8) -> Self {
        Self {
            data: Some(Hex(resource_data.to_vec())),
            csn: Number(csn),
            read_port: Some(Number(0x273)),
            devices: active
                .iter()
                .map(|(index, resources)| DeviceDescription::running(*index, resources))
                .collect(),
            ..Self::default()
        }
    }
}

/// What else there is to the bus.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BusDescription {
    /// The windows of a bridge. Once there is one, no other port reaches the bus.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "forms::spans")]
    pub forwarded: List<Span>,
    /// The kernel refuses access to ports.
    #[serde(skip_serializing_if = "is_default")]
    pub deny: bool,
    /// Jumpered devices.
    #[serde(skip_serializing_if = "is_default")]
    pub legacy: Vec<LegacyDevice>,
}

/// A jumpered device.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LegacyDevice {
    /// Its ports.
    #[serde(deserialize_with = "forms::span")]
    pub io: Span,
    /// What they read as.
    #[serde(default, skip_serializing_if = "is_default")]
    pub value: Number<u8>,
    /// A read locks the machine, as it can on an NE2000.
    #[serde(default, skip_serializing_if = "is_default")]
    pub hang: bool,
}
