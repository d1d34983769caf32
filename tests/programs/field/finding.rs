//! Read ports that are covered, and cards that are hard to isolate.

use super::{Listing, cards::*, registers};

#[test]
fn a_jumpered_device_on_the_first_read_port_is_passed_over() {
    let pc = pc(&[&sound("", ""), &jumpered("0x270-0x277", "")]);
    assert_eq!(Listing::trapped(&pc).values(AUDIO), USUAL_AUDIO);
    assert_eq!(pc.cards.report().cards[0].read_port, Some(0x213));
}

#[test]
fn a_read_port_that_a_driver_holds_is_never_read() {
    let pc = pc(&[&sound("", "")]);
    pc.write("proc/ioports", "0270-0277 : radio\n");
    assert_eq!(Listing::trapped(&pc).values(AUDIO), USUAL_AUDIO);
    assert_eq!(pc.cards.report().touched, [0x213, 0x279, 0xa79].into());
}

#[test]
fn a_configured_read_port_under_a_running_game_port_is_given_up_and_named() {
    let pc = pc(&[&sound("csn = 1\nread_port = 0x203", ""), &game_port(&left_on("0x200", "", ""))]);
    pc.configure("isa.read_port = 0x203");
    let listing = Listing::trapped(&pc);
    listing.logs_once(0, "the configured read port 0x203 failed");
    listing.logs_once(0, "using 0x273");
    assert_eq!([listing.values(AUDIO), listing.values(GAME_PORT)], [USUAL_AUDIO, "io 0x200"]);
    assert_eq!(registers(&pc, 0, 1).deactivations, 0);
}

#[test]
fn nothing_is_put_over_the_read_port() {
    let pc = pc(&[&sound("", ""), &game_port("")]);
    pc.configure("isa.read_port = 0x203");
    assert_eq!(Listing::simulated(&pc).values(GAME_PORT), "io 0x208");
    let _daemon = pc.start("");
    pc.pnpctl(&format!("set {GAME_PORT} io=0x200 --force")).ends(1, "as its read port");
}

#[test]
fn nothing_is_put_where_a_read_port_gave_noise() {
    let pc = pc(&[&sound("", ""), &game_port(""), &jumpered("0x200-0x207", "value = 0xf0")]);
    pc.configure("isa.read_port = 0x203");
    assert_eq!(Listing::simulated(&pc).values(GAME_PORT), "io 0x208");
}

#[test]
fn a_search_in_vain_spares_a_jumpered_network_card_and_lists_the_ports_tried() {
    let pc = pc(&[&jumpered("0x300-0x31f", "hang = true")]);
    let listing = Listing::trapped(&pc);
    assert_eq!((listing.ran.code, listing.report.cards.len()), (Some(0), 0));
    let _daemon = pc.start_trapped("");
    let (doctor, touched) = (pc.pnpctl("doctor"), pc.cards.report().touched);
    let tried = Vec::from_iter(touched.iter().filter(|&port| port & 3 == 3));
    assert!(tried.len() > 1, "{touched:x?}");
    tried.iter().for_each(|port| doctor.ends(1, &format!("{port:#x}: silence")));
    assert_eq!(touched.range(0x200..=0x20f).chain(touched.range(0x280..=0x39f)).next(), None);
}

#[test]
fn a_card_that_needs_slow_isolation_is_found_at_the_second_try() {
    let pc = pc(&[&sound("faults.slow_isolation = true", ""), &network("", "")]);
    let listing = Listing::simulated(&pc);
    assert_eq!([listing.values(AUDIO), listing.values(ETHERNET)], [USUAL_AUDIO, USUAL_ETHERNET]);
}

#[test]
fn a_wrong_isolation_checksum_is_told_from_silence_and_can_be_accepted() {
    let pc = pc(&[&sound("faults.bad_checksum = true", ""), &network("", "")]);
    let listing = Listing::trapped(&pc);
    listing.logs_once(0, "answers on read port 0x273 with checksum");
    listing.logs_once(0, "`accept_bad_checksum = true`");
    assert_eq!((listing.report.cards.len(), &*listing.values(ETHERNET)), (1, USUAL_ETHERNET));
    pc.configure("isa.accept_bad_checksum = true");
    let listing = Listing::trapped(&pc);
    assert_eq!([listing.values(AUDIO), listing.values(ETHERNET)], [USUAL_AUDIO, USUAL_ETHERNET]);
}

#[test]
fn a_card_that_answers_only_at_the_firmwares_number_is_adopted() {
    let pc = pc(&[&sound("csn = 1\nread_port = 0x213\nfaults.no_isolation = true", ""), &network("", "")]);
    pc.configure("isa.read_port = 0x213");
    let listing = Listing::trapped(&pc);
    assert_eq!([listing.values(AUDIO), listing.values(ETHERNET)], [USUAL_AUDIO, USUAL_ETHERNET]);
    assert_eq!(Vec::from_iter(pc.cards.report().cards.iter().map(|card| card.csn)), [1, 2]);
}
