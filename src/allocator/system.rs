//! What is taken on every PC.

use crate::resource::{Claim, Holder, Kind, Span};

const ADDRESS_PORT: u64 = 0x279;

const TAKEN: [(Kind, u64, u64, &str); 11] = [
    (Kind::Io, 0, 0xff, "the motherboard"),
    (Kind::Io, ADDRESS_PORT, ADDRESS_PORT, "ISA Plug and Play"),
    (Kind::Io, 0xa79, 0xa79, "ISA Plug and Play"),
    (Kind::Mem, 0, 0xb_ffff, "base and video memory"),
    (Kind::Mem, 0xf_0000, 0xf_ffff, "the system BIOS"),
    (Kind::Irq, 0, 0, "the system timer"),
    (Kind::Irq, 1, 1, "the keyboard"),
    (Kind::Irq, 2, 2, "the cascade"),
    (Kind::Irq, 8, 8, "the real-time clock"),
    (Kind::Irq, 13, 13, "the coprocessor"),
    (Kind::Dma, 4, 4, "the cascade"),
];

/// The claims that hold on every machine. [`plan`](super::plan) expects them among what is taken.
pub fn system_claims() -> Vec<Claim> {
    let claim = |(kind, first, last, name): (Kind, u64, u64, &str)| Claim {
        on_isa_bus: first == ADDRESS_PORT,
        ..Claim::new(kind, Span::between(first, last), Holder::System { name: name.into() })
    };
    TAKEN.map(claim).into()
}
