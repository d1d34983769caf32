//! Inputs that are built to be hard. The benchmark times them.

use pnpd::internals::allocator::Candidate;
use pnpd::internals::resource::Descriptor;
use pnpd::internals::resource::Priority::{Acceptable, Functional, Preferred};

use crate::cards::{device, dma, install, irq, memory, port, ports, simple, ten_bit};

/// Forty cards, each of which wants two of eleven lines.
pub fn pigeonholes() -> Vec<Candidate> {
    let lines = [3, 4, 5, 6, 7, 9, 10, 11, 12, 14, 15];
    let without = |skipped: usize| irq(&[&lines[..skipped % 11], &lines[skipped % 11 + 1..]].concat());
    install((0..40).map(|card| simple("Pigeon", &[without(card), without(card / 3)])))
}

/// Forty ranges of twenty lengths, for a window that holds about half of them.
pub fn crowded_window() -> Vec<Candidate> {
    install((0..40).map(|card| simple("Block", &[ports(0x100, 0x1d0, 1, 3 + card % 20)])))
}

/// Forty cards that can go anywhere in 4 GiB, byte by byte.
pub fn vast_memory() -> Vec<Candidate> {
    install((0..40).map(|card| simple("Frame buffer", &[memory(0, u32::MAX, 1, 0x10_0000 + card)])))
}

/// Forty cards with eight sets of three fixed ranges that overlap at random: set packing.
pub fn set_packing() -> Vec<Candidate> {
    let mut random = fastrand::Rng::with_seed(1);
    devices_with_sets(40, 1, 8, &mut || (0..3).map(|_| port(0x100 + 4 * random.u32(..90), 4)).collect())
}

/// Sixty-four devices on each of two cards, with 128 sets each.
pub fn most_sets() -> Vec<Candidate> {
    let mut random = fastrand::Rng::with_seed(2);
    devices_with_sets(2, 64, 128, &mut || {
        let wide = ports(random.u32(0x100..0x8000), 0xffff, random.u32(1..4), random.u32(1..256));
        vec![wide, ten_bit(port(random.u32(0x100..0x400), 2)), optional(&mut random)]
    })
}

/// Sixty-four devices on each of forty cards.
pub fn most_devices() -> Vec<Candidate> {
    let mut random = fastrand::Rng::with_seed(3);
    devices_with_sets(40, 64, 2, &mut || {
        let base = 0x100 + 8 * random.u32(..0x800);
        vec![ports(base, base + 0x40, 8, 8), optional(&mut random)]
    })
}

/// A line, a channel or nothing.
fn optional(random: &mut fastrand::Rng) -> Descriptor {
    match random.u8(..8) {
        0 => irq(&[random.u8(..16), random.u8(..16)]),
        1 => dma(&[random.u8(..8)]),
        _ => irq(&[]),
    }
}

fn devices_with_sets(
    cards: u8,
    devices: u8,
    sets: usize,
    set: &mut dyn FnMut() -> Vec<Descriptor>,
) -> Vec<Candidate> {
    let priorities = [Preferred, Acceptable, Functional].into_iter().cycle().take(sets);
    let mut one = || device("Puzzle", priorities.clone().map(|priority| (priority, set())).collect());
    install((0..cards).map(|_| (0..devices).map(|_| one()).collect()))
}
