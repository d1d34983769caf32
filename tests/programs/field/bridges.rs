//! Slots behind an LPC bridge, which passes on a few windows of ports and often no DMA.

use super::{Listing, cards::*, registers};
use crate::pc::Pc;

fn behind(windows: &[&str], cards: &str) -> Pc {
    let pc = pc(&[&format!("bus.forwarded = {windows:?}\n"), cards]);
    pc.configure(&format!("isa.forwarded = {windows:?}"));
    pc
}

#[test]
fn everything_is_placed_inside_the_windows() {
    let windows = ["0x240-0x27f", "0x300-0x303", "0x340-0x37f", "0xa00-0xaff"];
    let listing =
        Listing::trapped(&behind(&windows, &[sound("", ""), game_port(""), network("", "")].concat()));
    assert_eq!(listing.values(AUDIO), "io 0x240,0x300 irq 5 dma 1,5");
    assert_eq!(listing.values(ETHERNET), "io 0x340 irq 10");
    listing.explains(GAME_PORT, &["not forwarded by the bridge", "forwarding port 0x200-0x207"]);
}

#[test]
fn a_missing_window_for_the_protocols_own_ports_is_named() {
    for (windows, missing) in [
        (["0x200-0x2ff", "0x300-0x3ff"], "does not forward 0xa79;"),
        (["0x200-0x26f", "0xa00-0xaff"], "does not forward 0x279;"),
        (["0x278-0x27a", "0xa00-0xaff"], "open a bridge window for one, such as 0x273"),
    ] {
        Listing::simulated(&behind(&windows, &sound("", ""))).logs_once(0, missing);
    }
}

#[test]
fn without_dma_ports_and_line_are_activated_and_the_loss_is_explained() {
    let pc = pc(&[&sound("", ""), &network("", "")]);
    pc.configure("isa.dma = false");
    let listing = Listing::trapped(&pc);
    let audio = registers(&pc, 0, 0);
    assert_eq!((audio.active, audio.io[0], audio.irq[0], audio.dma), (true, 0x220, 5, [4, 4]));
    listing.explains(AUDIO, &["no DMA channel", "sampled sound", "will not work"]);
    assert_eq!((listing.ran.code, &*listing.problem(ETHERNET)), (Some(0), ""));
}
