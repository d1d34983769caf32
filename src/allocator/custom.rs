//! What PC custom says about values.
//!
//! Games and drivers look for a Sound Blaster in one place. A jumpered card without a driver appears in no
//! list of what is taken, but is most likely where such cards usually are.

use super::Candidate;
use super::need::Part;
use crate::resource::{Descriptor, Kind, Span};

/// The Sound Blaster, its MPU-401 and its FM synthesizer.
const SOUND_PORTS: [Span; 3] =
    [Span::between(0x220, 0x22f), Span::between(0x330, 0x331), Span::between(0x388, 0x38b)];

const BLASTER_BASES: [u64; 4] = [0x220, 0x240, 0x260, 0x280];

const LEGACY_PORTS: [Span; 11] = [
    Span::between(0x170, 0x177), // second IDE channel
    Span::between(0x1f0, 0x1f7), // first IDE channel
    Span::between(0x278, 0x27f), // LPT2
    Span::between(0x2e8, 0x2ef), // COM4
    Span::between(0x2f8, 0x2ff), // COM2
    Span::between(0x370, 0x377), // second floppy controller and IDE channel
    Span::between(0x378, 0x37f), // LPT1
    Span::between(0x3b0, 0x3df), // video, and LPT3
    Span::between(0x3e8, 0x3ef), // COM3
    Span::between(0x3f0, 0x3f7), // first floppy controller and IDE channel
    Span::between(0x3f8, 0x3ff), // COM1
];
/// Joystick drivers look here first, so it is left for what is small enough to be a game port.
const GAME_PORT: Span = Span::between(0x200, 0x207);
const VIDEO_ROM: Span = Span::between(0xc_0000, 0xc_7fff);

/// The most that [`reluctance`] returns.
pub(super) const MOST_RELUCTANT: u8 = 4;

/// Whether the customary values mean something to it: it can be a Sound Blaster, with DMA.
pub(super) fn is_sound(who: &Candidate) -> bool {
    let is_blaster = |d: &Descriptor| {
        d.kind() == Kind::Io && d.length() == 16 && BLASTER_BASES.iter().any(|&base| d.offers(base))
    };
    who.configurations.iter().any(|set| {
        set.descriptors.iter().any(is_blaster) && set.descriptors.iter().any(|d| d.kind() == Kind::Dma)
    })
}

/// The values that a sound card wants for a register of this length, the best first.
pub(super) fn customary(kind: Kind, length: u64) -> &'static [u64] {
    match (kind, length) {
        (Kind::Io, 16) => &[0x220],
        (Kind::Io, 2) => &[0x330],
        (Kind::Io, 4 | 8) => &[0x388],
        (Kind::Irq, _) => &[5],
        (Kind::Dma, _) => &[1, 5],
        _ => &[],
    }
}

/// How much rather a device should go elsewhere: 0 for not at all, 1 for what a sound card would want, and
/// more for what a legacy device usually has.
pub(super) fn reluctance(kind: Kind, spot: &[Part]) -> u8 {
    let on = |spans: &[Span], part: &Part| spans.iter().any(|span| span.overlaps_in_10_bits(part.span));
    let of_part = |part: &Part| match (kind, part.span.first()) {
        (Kind::Io, _) if on(&LEGACY_PORTS, part) => 2,
        (Kind::Io, _) if on(&[GAME_PORT], part) && part.span.length() > GAME_PORT.length() => 2,
        (Kind::Io, _) => on(&SOUND_PORTS, part).into(),
        (Kind::Mem, _) => 2 * u8::from(part.span.overlaps(VIDEO_ROM)),
        // IRQ 9 is no legacy device's, but ACPI's; DMA 0 refreshed memory on the first PCs.
        (Kind::Irq, 5 | 9) | (Kind::Dma, 0 | 1 | 5) => 1,
        // The printer port seldom uses its line.
        (Kind::Irq, 7) => 2,
        (Kind::Irq, 3 | 12 | 15) => 3,
        (Kind::Irq, 4 | 6 | 14) | (Kind::Dma, 2) => MOST_RELUCTANT,
        _ => 0,
    };
    spot.iter().map(of_part).max().unwrap_or(0)
}
