//! Made-up cards in the manner of the 1990s, and a PC to put them in. The benchmark uses them too.

use pnpd::internals::allocator::{Candidate, Follows, Leader, Rank, system_claims};
use pnpd::internals::resource::Priority::{Acceptable, Functional, Preferred};
use pnpd::internals::resource::{
    Address, Claim, DependentSet, Descriptor, Holder, Kind, Options, Priority, Span,
};

/// A card's devices, the main function first. A follower names its leader by its place on the card.
pub type Card = Vec<Candidate>;

fn descriptor(text: String) -> Descriptor {
    text.parse::<Options>().unwrap().before[0]
}

pub fn ports(min: u32, max: u32, step: u32, length: u32) -> Descriptor {
    descriptor(format!("port {min}-{max}, align {}, size {length}", step - 1))
}

pub fn port(base: u32, length: u32) -> Descriptor {
    ports(base, base, 1, length)
}

pub fn memory(min: u32, max: u32, step: u32, length: u32) -> Descriptor {
    descriptor(format!("memory {min}-{max}, align {step}, size {length}"))
}

fn list(values: &[u8]) -> String {
    if values.is_empty() { "<none>".into() } else { format!("{values:?}").replace(['[', ']'], "") }
}

pub fn irq(lines: &[u8]) -> Descriptor {
    descriptor(format!("irq {}", list(lines)))
}

pub fn optional_irq(lines: &[u8]) -> Descriptor {
    descriptor(format!("irq {} (optional)", list(lines)))
}

pub fn dma(channels: &[u8]) -> Descriptor {
    descriptor(format!("dma {}", list(channels)))
}

pub fn ten_bit(mut ports: Descriptor) -> Descriptor {
    if let Descriptor::Io(range) = &mut ports {
        range.decodes_10_bits = true;
    }
    ports
}

/// A copy `distance` higher up that moves together with the range before it.
pub fn tied(mut ports: Descriptor, distance: u32) -> Descriptor {
    if let Descriptor::Io(range) = &mut ports {
        (range.bases.min, range.bases.max) = (range.bases.min + distance, range.bases.max + distance);
        range.tied = true;
    }
    ports
}

pub fn device(name: &str, sets: Vec<(Priority, Vec<Descriptor>)>) -> Candidate {
    let sets =
        sets.into_iter().map(|(priority, descriptors)| DependentSet { priority, descriptors }).collect();
    Candidate {
        address: Address::new(1, 1).with_function(0),
        name: name.into(),
        configurations: Options { sets, ..Options::default() }.configurations(),
        main: false,
        rank: Rank::Wanted,
        current: Vec::new(),
        follows: None,
    }
}

/// A card with one device, which has one set.
pub fn simple(name: &str, descriptors: &[Descriptor]) -> Card {
    vec![device(name, vec![(Preferred, descriptors.into())])]
}

/// Numbers the cards, and lists their devices.
pub fn install(cards: impl IntoIterator<Item = Card>) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for (number, card) in (1..).zip(cards) {
        let first = candidates.len();
        for (function, mut device) in (0..).zip(card) {
            (device.address, device.main) = (Address::new(1, number).with_function(function), function == 0);
            if let Some(Follows { leader: Leader::Candidate(leader), .. }) = &mut device.follows {
                *leader += first;
            }
            candidates.push(device);
        }
    }
    candidates
}

pub fn audio() -> Candidate {
    let (line, low, high) = (irq(&[5, 7, 9, 10]), dma(&[0, 1, 3]), dma(&[5, 6, 7]));
    let (blaster, midi, fm) = (ports(0x220, 0x280, 0x20, 16), ports(0x300, 0x330, 0x30, 2), port(0x388, 4));
    let sets = vec![
        (Preferred, vec![irq(&[5]), dma(&[1]), dma(&[5]), port(0x220, 16), port(0x330, 2), fm]),
        (Acceptable, vec![line, low, high, blaster, midi, fm]),
        (Acceptable, vec![line, low, high, blaster, midi]),
        (Functional, vec![line, low, blaster]),
    ];
    device("Audio", sets)
}

fn game() -> Candidate {
    device("Game", vec![(Preferred, vec![port(0x200, 8)]), (Acceptable, vec![ports(0x200, 0x208, 8, 8)])])
}

fn ide() -> Candidate {
    let sets = vec![
        (Preferred, vec![irq(&[10]), port(0x168, 8), port(0x36e, 2)]),
        (Acceptable, vec![irq(&[10, 11, 12]), ports(0x180, 0x1e8, 8, 8), ports(0x304, 0x3ee, 2, 2)]),
        (Functional, vec![irq(&[15]), port(0x170, 8), port(0x376, 1)]),
    ];
    device("IDE", sets)
}

pub fn wavetable_card() -> Card {
    let thrice = |range| vec![range, tied(range, 0x400), tied(range, 0x800)];
    let sets = vec![(Preferred, thrice(port(0x620, 4))), (Acceptable, thrice(ports(0x620, 0x680, 0x20, 4)))];
    let follows = Some(Follows { leader: Leader::Candidate(0), offset: 0x400 });
    vec![audio(), game(), Candidate { follows, ..device("Wavetable", sets) }]
}

pub fn multimedia_card() -> Card {
    vec![audio(), ide(), game()]
}

pub fn codec_card() -> Card {
    let (blaster, fm) = (ten_bit(ports(0x220, 0x260, 0x10, 16)), ten_bit(ports(0x388, 0x3b8, 8, 4)));
    let codec = vec![
        (Preferred, vec![irq(&[5]), dma(&[1]), dma(&[0]), port(0x530, 8), port(0x220, 16), port(0x388, 4)]),
        (Acceptable, vec![irq(&[5, 7, 11]), dma(&[0, 1, 3]), dma(&[0, 1, 3]), port(0x530, 8), blaster, fm]),
        (Functional, vec![irq(&[5, 7, 9, 11, 15]), dma(&[0, 1, 3]), ports(0x500, 0xff8, 8, 8), blaster]),
    ];
    let midi = vec![
        (Preferred, vec![irq(&[9]), port(0x330, 2)]),
        (Functional, vec![optional_irq(&[9, 10, 11]), ports(0x300, 0x330, 0x10, 2)]),
    ];
    let stick = vec![(Preferred, vec![port(0x201, 1)]), (Acceptable, vec![ports(0x200, 0x20f, 1, 1)])];
    let control = vec![(Preferred, vec![ports(0x120, 0xffe, 2, 2)])];
    vec![device("Codec", codec), device("MIDI", midi), device("Game", stick), device("Control", control)]
}

pub fn network_card() -> Card {
    simple("Ethernet", &[ten_bit(ports(0x220, 0x3a0, 0x20, 32)), irq(&[3, 4, 5, 9, 10, 11, 15])])
}

pub fn scsi_card() -> Card {
    let rom = memory(0xc_8000, 0xd_c000, 0x4000, 0x4000);
    let sets = vec![
        (Preferred, vec![port(0x330, 4), irq(&[10, 11, 15]), dma(&[5, 6, 7]), rom]),
        (Acceptable, vec![ports(0x134, 0x334, 0x80, 4), irq(&[9, 10, 11, 15]), dma(&[5, 6, 7]), rom]),
    ];
    vec![device("SCSI", sets)]
}

pub fn modem_card() -> Card {
    let sets = vec![
        (Preferred, vec![port(0x2f8, 8), irq(&[3])]),
        (Acceptable, vec![port(0x3e8, 8), irq(&[4, 5, 7])]),
        (Functional, vec![ports(0x100, 0x3f8, 8, 8), irq(&[3, 4, 5, 7, 10, 11])]),
    ];
    vec![device("Modem", sets)]
}

/// So many cards, drawn at random.
pub fn mix(count: usize, random: &mut fastrand::Rng) -> Vec<Candidate> {
    let kinds = [wavetable_card, multimedia_card, codec_card, network_card, scsi_card, modem_card];
    install((0..count).map(|_| kinds[usize::from(random.u8(..6))]()))
}

pub fn claim(kind: Kind, first: u64, last: u64, holder: Holder) -> Claim {
    Claim::new(kind, Span::new(first, last).unwrap(), holder)
}

pub fn driver(name: &str) -> Holder {
    Holder::Driver { name: name.into() }
}

/// A PC with two serial ports, a floppy drive, a mouse and two IDE channels.
pub fn pc() -> Vec<Claim> {
    let mut taken = system_claims();
    let built_in = [
        ("ttyS0", 0x3f8, 0x3ff, 4),
        ("ttyS1", 0x2f8, 0x2ff, 3),
        ("floppy", 0x3f0, 0x3f7, 6),
        ("i8042", 0x60, 0x64, 12),
        ("ide0", 0x1f0, 0x1f7, 14),
        ("ide1", 0x170, 0x177, 15),
    ];
    for (name, first, last, line) in built_in {
        taken
            .extend([claim(Kind::Io, first, last, driver(name)), claim(Kind::Irq, line, line, driver(name))]);
    }
    taken.extend([claim(Kind::Dma, 2, 2, driver("floppy")), claim(Kind::Io, 0x3c0, 0x3df, driver("vga"))]);
    taken
}
