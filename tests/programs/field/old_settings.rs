//! Settings that were written for another card, by hand, or before more cards were fitted.

use super::{Listing, cards::*};

#[test]
fn a_channel_that_is_not_offered_is_refused_with_those_that_are() {
    let pc = pc(&[&sound("", ""), &network("", "")]);
    pc.configure(&format!("[[device]]\nmatch = '{AUDIO}'\ndma = 0"));
    let listing = Listing::simulated(&pc);
    listing.explains(AUDIO, &["pnpd.toml line 1", "DMA 0 is not offered", "DMA 1, 3", "`unlisted`"]);
    assert_eq!((listing.ran.code, &*listing.values(AUDIO)), (Some(3), "off"));
    assert!(listing.device(ETHERNET).active);
}

#[test]
fn a_configuration_reads_the_same_however_it_was_saved() {
    let text = "# Réglage\r\n[[device]]\r\nmatch = 'xpl0100'\r\nio = '340h'\r\nirq = 11\r\n";
    let marked = format!("\u{feff}{text}");
    let latin_1 = text.chars().map(|c| u8::try_from(c).unwrap()).collect();
    let utf_16 = |order: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(order).collect();
    for bytes in [marked.clone().into_bytes(), latin_1, utf_16(u16::to_le_bytes), utf_16(u16::to_be_bytes)] {
        let pc = pc(&[&network("", "")]);
        pc.write("etc/pnpd/pnpd.toml", bytes);
        assert_eq!(Listing::of(pc.oneshot("--json")).values(ETHERNET), "io 0x340 irq 11");
    }
}

#[test]
fn a_stray_bracket_gets_line_and_column_before_any_port_is_touched() {
    let pc = pc(&[&network("", "")]);
    pc.configure("\u{feff}[[device]]\r\nmatch = 'XPL0100'\r\nirq = [11]]\r\n");
    let ran = pc.oneshot_trapped("");
    assert!(ran.stderr.contains("pnpd.toml:3:11"), "{}", ran.stderr);
    assert_eq!((ran.status.code(), ran.accesses), (Some(2), 0));
}

#[test]
fn every_boot_has_the_same_values_by_the_time_that_pnpd_is_ready() {
    let pc = pc(&[&sound("", ""), &game_port(""), &network("", "")]);
    let [first, second] = [(); 2].map(|()| {
        let at_ready = pc.start_trapped("--activate all").report();
        pc.reboot();
        Vec::from_iter(at_ready.cards.into_iter().flat_map(|card| card.devices))
    });
    assert!(first.iter().all(|device| device.active));
    assert!(first.iter().zip(&second).all(|(first, second)| first.registers == second.registers));
}

#[test]
fn a_saved_choice_stays_with_its_card_when_others_are_fitted() {
    let pc = pc(&[&network("serial = 2", "")]);
    let daemon = pc.start("");
    pc.pnpctl("set 01:01.00 io=0x340 irq=5").ok();
    pc.pnpctl("save").ok();
    daemon.stop();
    pc.reboot();
    pc.write("machine.toml", [network("serial = 2", ""), network("serial = 1", ""), sound("", "")].concat());
    let _daemon = pc.start("--activate all");
    let Listing { report, .. } = Listing::live(&pc);
    let old = report.cards.iter().find(|card| card.serial == 2).unwrap().address;
    assert_ne!(old.to_string(), "01:01");
    assert_eq!(pc.resources(&format!("{old}.00")), "io 0x340-0x35f, irq 5");
    assert!(report.devices.iter().all(|device| device.active));
}

#[test]
fn a_saved_choice_gives_way_to_a_new_boot_disk() {
    let pc = pc(&[&sound("", "")]);
    let daemon = pc.start("--activate all");
    pc.pnpctl("save").ok();
    daemon.stop();
    pc.reboot();
    pc.write("machine.toml", sound("", "") + &scsi(&left_on("0x330", "11", "5")));
    let listing = Listing::of(pc.oneshot("--json"));
    assert_eq!(listing.values(SCSI), "io 0x330 irq 11 dma 5");
    assert_eq!(listing.values(AUDIO), "io 0x220,0x300 irq 5 dma 1,6");
    listing.explains(AUDIO, &["its saved choice", "gave way", "(SCSI)"]);
}

#[test]
fn a_driver_that_was_loaded_first_is_named_and_force_puts_the_card_under_it() {
    let pc = pc(&[&network("", ""), &driver("ne", "io = '0x340-0x35f'")]);
    let entry = format!("[[device]]\nmatch = '{ETHERNET}'\nio = 0x340\n");
    pc.configure(&entry);
    Listing::simulated(&pc).explains(ETHERNET, &["used by ne", "load that after pnpd"]);
    pc.configure(&(entry + "force = true"));
    assert_eq!(Listing::simulated(&pc).values(ETHERNET), "io 0x340 irq 10");
}
