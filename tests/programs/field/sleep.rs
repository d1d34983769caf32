//! A suspend cuts the cards' power, and they forget their numbers and their values.

use nix::sys::signal::Signal;

use super::{Listing, assert_unharmed, cards::*, registers};
use crate::pc::Pc;

fn every_register(pc: &Pc) -> Vec<[u8; 256]> {
    pc.cards.report().cards.iter().flat_map(|card| &card.devices).map(|device| device.registers).collect()
}

#[test]
fn resume_restores_the_same_values_even_under_a_driver() {
    let pc = pc(&[&sound("", ""), &game_port(""), &network("", "")]);
    let daemon = pc.start_trapped("");
    pc.pnpctl(&format!("set {AUDIO} io=0x260 irq=7 dma=3,6")).ok();
    pc.pnpctl(&format!("set {ETHERNET} io=0x340 irq=3 --unlisted")).ok();
    pc.write("proc/ioports", "0260-026f : SoundBlaster\n");
    let before = every_register(&pc);
    daemon.cut_power();
    assert_ne!(every_register(&pc), before);
    pc.pnpctl("resume").ok();
    assert_eq!(every_register(&pc), before);
    assert_unharmed(&daemon.report());
}

#[test]
fn an_unannounced_power_cut_is_noticed_at_the_next_change() {
    let pc = pc(&[&sound("", ""), &network("", "")]);
    let daemon = pc.start_trapped("--activate all");
    let audio = registers(&pc, 0, 0).registers;
    daemon.cut_power();
    pc.pnpctl(&format!("set {ETHERNET} irq=11")).ok();
    assert_eq!((registers(&pc, 0, 0).registers, registers(&pc, 1, 0).irq[0]), (audio, 11));
}

#[test]
fn resume_restores_the_trigger_that_firmware_chose() {
    let pc = pc(&[&scsi(&(left_on("0x330", "11", "5") + "registers = [[0x71, 1]]"))]);
    let daemon = pc.start_trapped("");
    let before = every_register(&pc);
    daemon.cut_power();
    pc.pnpctl("resume").ok();
    assert_eq!(every_register(&pc), before);
}

#[test]
fn a_restart_after_a_power_cut_restores_what_was_set_by_hand() {
    let pc = pc(&[&network("", "")]);
    let daemon = pc.start_trapped("");
    pc.pnpctl(&format!("set {ETHERNET} io=0x340 irq=11")).ok();
    daemon.signal(Signal::SIGTERM);
    daemon.wait();
    pc.cards.cut_power();
    let _daemon = pc.start_trapped("");
    assert_eq!(Listing::live(&pc).values(ETHERNET), "io 0x340 irq 11");
}

#[test]
fn a_card_that_does_not_come_back_is_named_and_the_others_are_restored() {
    let pc = pc(&[&sound("csn = 1\nread_port = 0x273\nfaults.no_isolation = true", ""), &network("", "")]);
    pc.configure("isa.read_port = 0x273");
    let daemon = pc.start_trapped("--activate all");
    let ethernet = registers(&pc, 1, 0).registers;
    daemon.cut_power();
    pc.pnpctl("resume").ends(1, "01:01.00");
    assert_eq!(registers(&pc, 1, 0).registers, ethernet);
}

#[test]
fn a_restart_after_a_power_cut_puts_a_card_back_under_its_driver() {
    let pc = pc(&[&network("", "")]);
    let daemon = pc.start_trapped("");
    pc.pnpctl("auto").ok();
    daemon.signal(Signal::SIGTERM);
    daemon.wait();
    pc.write("proc/ioports", "0300-031f : ne\n");
    pc.cards.cut_power();
    let _daemon = pc.start_trapped("");
    assert_eq!(Listing::live(&pc).values(ETHERNET), USUAL_ETHERNET);
}
