//! Small random machines, crowded so that most things clash.

use fastrand::Rng;
use pnpd::internals::allocator::{Candidate, Follows, Leader, Rank, plan, system_claims};
use pnpd::internals::resource::Priority::{Acceptable, Functional, Preferred};
use pnpd::internals::resource::{Claim, Descriptor, Holder, Kind};

use crate::cards::{claim, device, dma, install, irq, memory, mix, optional_irq, pc, ports, ten_bit, tied};
use crate::checker::placements;
use crate::{checked, oracle};

fn some_of(values: &[u8], random: &mut Rng) -> Vec<u8> {
    values.iter().copied().filter(|_| random.u8(..5) < 2).collect()
}

fn descriptors(only_ports: bool, random: &mut Rng) -> Vec<Descriptor> {
    let (base, step) =
        (0x268 + 0x400 * (random.u32(..5) / 3) + 4 * random.u32(..6), [2, 4, 6, 8][random.usize(..4)]);
    let range = ports(base, base + step * random.u32(..3), step, [0, 1, 2, 4, 4, 8][random.usize(..6)]);
    let page = 0xd_0000 + 0x1000 * random.u32(..3);
    match random.u8(..if only_ports { 6 } else { 13 }) {
        0..3 => vec![range],
        3..5 => vec![ten_bit(range)],
        5 => vec![range, tied(if random.bool() { range } else { ten_bit(range) }, 0x400)],
        6..9 => vec![irq(&some_of(&[2, 5, 7, 9, 10], random))],
        9 => vec![optional_irq(&some_of(&[5, 7, 9], random))],
        10..12 => vec![dma(&some_of(&[0, 1, 3, 4], random))],
        _ => vec![memory(page, page + 0x1000 * random.u32(..3), 0x1000, 0x1000 * random.u32(1..4))],
    }
}

fn obstacle(line: u8, random: &mut Rng) -> Claim {
    let holder = Holder::Reservation { name: format!("pnpd.toml line {line}") };
    let (kind, first, length) = match random.u8(..4) {
        0 => (Kind::Irq, [5, 7, 9, 10][random.usize(..4)], 1),
        1 => (Kind::Dma, random.u64(..3), random.u64(1..3)),
        _ => (Kind::Io, 0x268 + 0x400 * random.u64(..2) + random.u64(..32), random.u64(1..8)),
    };
    let mut claim = claim(kind, first, first + length - 1, holder);
    (claim.decodes_10_bits, claim.on_isa_bus) = (random.u8(..4) == 0, random.bool());
    claim
}

/// Up to six devices, some of them equal, with every rank and feature.
pub fn machine(seed: u64) -> (Vec<Candidate>, Vec<Claim>) {
    let random = &mut Rng::with_seed(seed);
    let mut taken = system_claims();
    taken.extend((0..random.u8(..4)).map(|line| obstacle(line, random)));
    let (only_ports, count) = (random.u8(..4) == 0, random.usize(2..7));
    let mut devices: Vec<Candidate> = Vec::new();
    while devices.len() < count {
        let set = |_| {
            let priority = [Preferred, Acceptable, Functional][random.usize(..3)];
            (priority, (0..random.u8(1..4)).flat_map(|_| descriptors(only_ports, random)).collect())
        };
        let new = device("Random", (0..=(seed + devices.len() as u64) % 3).map(set).collect());
        if oracle::alternatives(&new, &taken).len() <= 48 / count {
            devices.push(devices.last().filter(|_| random.u8(..4) == 0).cloned().unwrap_or(new));
        }
    }
    let mut candidates = install(devices.into_iter().map(|device| vec![device]));
    for (index, who) in candidates.iter_mut().enumerate() {
        who.main = random.bool();
        who.rank = [Rank::Pinned, Rank::Wanted, Rank::Wanted, Rank::Wanted, Rank::Idle, Rank::Idle]
            [random.usize(..6)];
        if random.u8(..8) == 0 {
            let now = random.choice(oracle::alternatives(who, &system_claims()));
            who.current = now.map(|(placement, _)| placement.resources).unwrap_or_default();
        }
        who.follows = match random.u8(..8) {
            0 => Some(Follows { leader: Leader::Port(0x268), offset: 4 * random.u16(..6) }),
            1..4 if index % 2 == 1 => Some(Follows {
                leader: Leader::Candidate(index - 1),
                offset: [4, 8, 0x400][random.usize(..3)],
            }),
            _ => None,
        };
    }
    (candidates, taken)
}

#[test]
fn no_plan_is_better() {
    for seed in 0..2000 {
        let (candidates, taken) = machine(seed);
        let plan = checked(&candidates, &taken);
        assert!(plan.proved, "seed {seed}");
        let score = oracle::score(&candidates, &placements(&plan));
        assert_eq!(score, oracle::best(&candidates, &taken), "seed {seed}");
    }
}

#[test]
fn mixes_of_cards_are_proved_and_score_the_same_in_any_order() {
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let mut candidates = mix(random.usize(1..9), random);
        candidates.iter_mut().filter(|_| random.u64(..4) < seed % 4).for_each(|who| who.rank = Rank::Idle);
        let forwards = checked(&candidates, &pc());
        assert!(forwards.proved, "seed {seed}");
        assert_eq!(forwards, plan(&candidates, &pc()), "seed {seed}");

        let mut reversed: Vec<_> = candidates.iter().rev().cloned().collect();
        for who in &mut reversed {
            if let Some(Follows { leader: Leader::Candidate(leader), .. }) = &mut who.follows {
                *leader = candidates.len() - 1 - *leader;
            }
        }
        let backwards = oracle::score(&reversed, &placements(&checked(&reversed, &pc())));
        assert_eq!(oracle::score(&candidates, &placements(&forwards)), backwards, "seed {seed}");
    }
}
