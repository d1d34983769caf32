//! The AWE wavetable declares one of its three port ranges, and its driver expects it above the audio ports.

use super::{Listing, cards::*, registers};
use crate::pc::Pc;

const WAVETABLE: &str = "CTL0022";

fn awe(audio_state: &str, wavetable_state: &str) -> Pc {
    let wavetable = device(WAVETABLE, "Wavetable", "port 0x620-0x680, align 0x1f, size 4", wavetable_state);
    pc(&[&card("XPL0300", ""), &audio("CTL0045", audio_state), &wavetable])
}

#[test]
fn all_three_ranges_are_programmed_and_move_together() {
    let pc = awe("", "");
    let _daemon = pc.start_trapped("--activate all");
    assert_eq!(registers(&pc, 0, 1).io[..4], [0x620, 0xa20, 0xe20, 0]);
    pc.pnpctl("set CTL0022 io=0x660").ends(0, "its driver expects 0x620");
    assert_eq!(registers(&pc, 0, 1).io[..4], [0x660, 0xa60, 0xe60, 0]);
}

#[test]
fn it_follows_the_audio_ports() {
    let pc = awe("", "");
    pc.configure("reserve_io = '0x220-0x24f'");
    let listing = Listing::simulated(&pc);
    assert!(listing.values("CTL0045").starts_with("io 0x260,"));
    assert_eq!(listing.values(WAVETABLE), "io 0x660,0xa60,0xe60");
}

#[test]
fn a_clash_on_an_undeclared_range_moves_all_three() {
    let pc = awe(&left_on("0x220, 0x330", "5", "1, 5"), "");
    pc.configure("reserve_io = 0xe22");
    let listing = Listing::simulated(&pc);
    assert_eq!(listing.values(WAVETABLE), "io 0x640,0xa40,0xe40");
    listing.explains(WAVETABLE, &["its driver expects", "0x620"]);
}

#[test]
fn one_that_firmware_left_on_its_first_range_alone_is_completed() {
    let pc = awe("", &left_on("0x620", "", ""));
    pc.configure("[[device]]\nmatch = 'CTL0022'\nio = 0x620");
    let listing = Listing::simulated(&pc);
    assert_eq!([listing.values(WAVETABLE), listing.problem(WAVETABLE)], ["io 0x620,0xa20,0xe20", ""]);
}
