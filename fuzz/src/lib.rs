//! What the fuzz targets share.

use std::fmt::Display;

use pnpd::{Claim, Kind};

/// Checks that a message or a name cannot steer a terminal.
#[track_caller]
pub fn assert_harmless(text: impl Display) {
    let text = text.to_string();
    assert!(!text.contains(|c: char| c.is_control() && c != '\n'), "{text:?} holds a control character");
}

/// Checks that a claim is on something that a PC has, and that its holder can be printed.
#[track_caller]
pub fn assert_possible(claim: &Claim) {
    let highest = match claim.kind {
        Kind::Io => 0xffff,
        Kind::Irq => 15,
        Kind::Dma => 7,
        _ => u64::MAX,
    };
    assert!(claim.span.last() <= highest, "{claim:?}");
    assert_harmless(&claim.holder);
}
