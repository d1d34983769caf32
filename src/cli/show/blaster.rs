//! The `BLASTER` variable, from which DOS programs and their emulators learn where a sound card is.

use crate::{
    config::RegisterName,
    layer::{DeviceReport, Report},
    resource::{IdPattern, Kind},
};

/// Devices that answer as a Sound Blaster: their ids, the registers of its ports and of the MIDI port, and
/// the model (1 is the original, 3 the 2.0, 4 the Pro and 6 the 16). The first row that fits counts.
const MODELS: [(&str, u32, Option<u32>, u8); 7] = [
    ("CTL0001 CTL0031 CTL0041 CTL0042 CTL0043 CTL0044 CTL0045 PNPb003", 0, Some(1), 6),
    ("ESS1868 ESS1869 ESS1878 ESS1879 ESS8601 ESS8611", 0, Some(2), 4),
    ("CSC0000 CSC0100 CSCa800 GIM0100", 2, None, 4),
    ("YMH0021 YMH2210 NMX2210", 0, Some(3), 4),
    ("ADS7150 ADS7180 AZT1008 ESS0100 PNPb002", 0, None, 4),
    ("PNPb001", 0, None, 3),
    ("PNPb000", 0, None, 1),
];
const MIDI_PORTS: &str = "PNPb006 CSC0003 CSC0103 CSCa803 CSC010f CSCb006";
const WAVETABLES: &str = "CTL0021 CTL0022 CTL0023";

fn is_one_of(device: &DeviceReport, ids: &str) -> bool {
    let mut patterns = ids.split(' ').filter_map(|id| id.parse::<IdPattern>().ok());
    patterns.any(|pattern| device.ids.iter().any(|id| pattern.matches(*id)))
}

/// Such as `A220 I5 D1 H5 P330 E620 T6`, for an active sound card.
pub(super) fn blaster(report: &Report, device: &DeviceReport) -> Option<String> {
    let (_, audio, midi, model) = MODELS.into_iter().find(|(ids, ..)| is_one_of(device, ids))?;
    let own = |kind, index| RegisterName { kind, index }.value(&device.resources);
    let beside = |ids| {
        let other = report.devices_on(device.card?).find(|other| is_one_of(other, ids))?;
        RegisterName { kind: Kind::Io, index: 0 }.value(&other.resources)
    };
    let midi = midi.and_then(|index| own(Kind::Io, index)).or_else(|| beside(MIDI_PORTS));
    let words = [
        Some(format!("A{:X}", own(Kind::Io, audio)?)),
        own(Kind::Irq, 0).map(|line| format!("I{line}")),
        own(Kind::Dma, 0).map(|channel| format!("D{channel}")),
        own(Kind::Dma, 1).filter(|channel| model == 6 && *channel > 4).map(|channel| format!("H{channel}")),
        midi.map(|port| format!("P{port:X}")),
        beside(WAVETABLES).map(|port| format!("E{port:X}")),
        Some(format!("T{model}")),
    ];
    Some(words.into_iter().flatten().collect::<Vec<_>>().join(" "))
}
