//! Cards whose EEPROM or logic departs from the specification. None may stop the card beside it.

use super::{Listing, cards::*, registers};
use crate::pc::Pc;

const MODEM: &str = "XPL0601";
/// XPL0600, serial number 1, and the version tag.
const START: &str = "620c0600 01000000 00 0a1000";
/// XPL0601, with 8 ports at 0x2e8 and IRQ 7, is 17 bytes long.
const MODEM_TAGS: &str = "15 620c0601 00  47 01 e802 e802 08 08  22 8000";
const USUAL_MODEM: &str = "io 0x2e8 irq 7";

fn beside_a_good_card(tags: &str) -> Pc {
    pc(&[&format!("[[card]]\ndata = '{START} {tags}'\n"), &network("", "")])
}

fn bytes(tags: &str) -> Vec<u8> {
    hex::decode(format!("{START}{tags}").replace(' ', "")).unwrap()
}

#[test]
fn what_precedes_junk_is_kept_and_the_offset_is_given() {
    for junk in ["ff ff ff ff", "00 00 00 00", "0b 54 9d e6"] {
        let listing = Listing::simulated(&beside_a_good_card(&format!("{MODEM_TAGS} {junk}")));
        listing.logs_once(0, "offset 29 (0x1d)");
        assert_eq!([listing.values(MODEM), listing.values(ETHERNET)], [USUAL_MODEM, USUAL_ETHERNET]);
    }
}

#[test]
fn a_replacement_image_stands_in_for_a_ruined_one() {
    let pc = beside_a_good_card("15 620c0601 00 ff ff");
    pc.write("etc/pnpd/modem.bin", bytes(&format!("{MODEM_TAGS} 79 00")));
    pc.configure("[[card]]\nmatch = 'XPL0600'\nimage = 'modem.bin'");
    let listing = Listing::trapped(&pc);
    assert!(listing.report.cards.iter().all(|card| card.problem.is_none()), "{listing:#?}");
    let modem = registers(&pc, 0, 0);
    assert_eq!((modem.active, modem.io[0], modem.irq[0]), (true, 0x2e8, 7));
}

#[test]
fn a_wrong_end_checksum_and_unclosed_sets_get_one_warning() {
    let unclosed = MODEM_TAGS.replace("  47", "30 47");
    for (tags, saying) in
        [(MODEM_TAGS.to_owned() + "79 01", "end checksum"), (unclosed + "79 00", "never closed")]
    {
        let pc = beside_a_good_card(&tags);
        let daemon = pc.start("");
        pc.pnpctl("auto").ok();
        pc.pnpctl("resume").ok();
        assert_eq!(Listing::live(&pc).values(MODEM), USUAL_MODEM);
        assert_eq!(daemon.output().matches(saying).count(), 1, "{}", daemon.output());
    }
}

#[test]
fn a_card_that_does_not_rewind_and_a_slow_one_are_read_all_the_same() {
    let pc = pc(&[&sound("faults.no_rewind = true", ""), &network("faults.slow_us = 500", "")]);
    let listing = Listing::trapped(&pc);
    assert!(listing.report.cards.iter().all(|card| card.problem.is_none()), "{listing:#?}");
    assert_eq!([listing.values(AUDIO), listing.values(ETHERNET)], [USUAL_AUDIO, USUAL_ETHERNET]);
}

#[test]
fn a_card_that_is_never_ready_is_given_up() {
    let listing = Listing::trapped(&pc(&[&sound("faults.never_ready = true", ""), &network("", "")]));
    listing.logs_once(0, "did not say ready in time");
    assert_eq!((listing.report.devices.len(), &*listing.values(ETHERNET)), (1, USUAL_ETHERNET));
}

#[test]
fn ids_outside_the_alphabet_are_matched_and_printed() {
    let pc = pc(&[&card("@@@1980", ""), &device("@P@1001", "Odd", "irq 5,7", "")]);
    pc.configure("[[device]]\nmatch = '@p@1001'\ncard = '@@@1980'\nirq = 7");
    let _daemon = pc.start("");
    assert_eq!(pc.resources("@P@1001"), "irq 7");
    pc.pnpctl("list").ends(0, "@@@1980");
}

#[test]
fn names_with_nul_escapes_and_latin_1_are_harmless_everywhere() {
    let name = hex::encode(b"Caf\xe9\0\x1b[2J\x9b\r\x07\0\0");
    let pc = beside_a_good_card(&format!("82 0e00 {name} {MODEM_TAGS} 82 0e00 {name} 79 00"));
    let daemon = pc.start("--activate all");
    let commands = ["list", "list --json", "show XPL0601", "auto", "save", "set XPL0100 irq=7 --unlisted"];
    for (command, ran) in commands.map(|command| (command, pc.pnpctl(command))) {
        let said = ran.stdout + &ran.stderr;
        assert!(said.contains("Café") && is_harmless(&said), "{command}: {said:?}");
    }
    assert!(daemon.output().contains("Café") && is_harmless(&daemon.output()), "{:?}", daemon.output());
}

fn is_harmless(text: &str) -> bool {
    !text.contains(|c: char| c.is_control() && c != '\n')
}

#[test]
fn registers_that_do_not_echo_are_neither_an_error_nor_a_claim() {
    let traits = "faults = { no_device_readback = true, undeclared_read_as = 0 }";
    let tape = card("XPL0700", "") + &device("XPL0700", "Tape", "dma 0 8-bit", "");
    let idle = "dma = [0, 0]";
    let pc = pc(&[&sound(traits, idle), &game_port(&left_on("0x200", "", "0, 0")), &tape]);
    let listing = Listing::trapped(&pc);
    assert_eq!(
        [AUDIO, GAME_PORT, "XPL0700"].map(|id| listing.values(id)),
        [USUAL_AUDIO, "io 0x200", "dma 0"]
    );
    assert_eq!([AUDIO, GAME_PORT, "XPL0700"].map(|id| listing.problem(id)), ["", "", ""]);
}

#[test]
fn a_stuck_register_costs_only_its_own_device() {
    let pc = pc(&[&sound("", "stuck = [[0x70, 3]]"), &game_port(""), &network("", "")]);
    let listing = Listing::trapped(&pc);
    listing.logs_once(3, "register 0x70 reads 0x03 after 0x05 was written");
    assert_eq!([GAME_PORT, ETHERNET].map(|id| listing.values(id)), ["io 0x200", USUAL_ETHERNET]);
    let audio = registers(&pc, 0, 0);
    assert_eq!((audio.active, audio.io, audio.dma), (false, [0; 8], [4, 4]));
}

#[test]
fn a_move_that_meets_a_stuck_register_is_taken_back() {
    let pc = pc(&[&sound("", "stuck = [[0x70, 5]]")]);
    let _daemon = pc.start_trapped("--activate all");
    let before = registers(&pc, 0, 0).registers;
    pc.pnpctl(&format!("set {AUDIO} io=0x260 irq=7")).ends(1, "pnpctl: 01:01.00: register 0x70 reads 0x05");
    assert_eq!(registers(&pc, 0, 0).registers, before);
}

#[test]
fn what_was_planned_for_a_device_that_fails_goes_to_the_others() {
    let broken = card("XPL0200", "") + &device("XPL0700", "Tape", "irq 5", "stuck = [[0x70, 3]]");
    let listing = Listing::simulated(&pc(&[&sound("", ""), &broken]));
    assert!(listing.device(AUDIO).address < listing.device("XPL0700").address);
    assert_eq!([listing.values(AUDIO), listing.problem(AUDIO)], [USUAL_AUDIO, ""]);
}
