//! Devices that are running before pnpd starts, and buses that belong to somebody else.

use pnpd::Ports;

use super::{Listing, assert_unharmed, cards::*, registers};

#[test]
fn asking_a_device_in_use_for_what_it_has_writes_nothing() {
    let pc = pc(&[&sound("", &left_on("0x220, 0x330", "5", "1, 5"))]);
    pc.write("proc/ioports", "0220-022f : SoundBlaster\n0330-0331 : MPU401 UART\n");
    pc.write("proc/interrupts", "   CPU0\n  5:  7  XT-PIC  SoundBlaster\n");
    pc.write("proc/dma", " 1: SoundBlaster - 8bit\n 5: SoundBlaster - 16bit\n");
    pc.configure(&format!("[[device]]\nmatch = '{AUDIO}'\nio = [0x220, 0x330]\nirq = 5\ndma = [1, 5]"));
    let _daemon = pc.start_trapped("");
    for command in ["set 01:01.00 io=0x220 irq=5 dma=1,5", "manual 01:01.00 1", "auto --rearrange", "reload"]
    {
        pc.pnpctl(command).ok();
    }
    for command in ["set 01:01.00 irq=7", "disable 01:01.00"] {
        pc.pnpctl(command).ends(1, "in use by SoundBlaster");
    }
    assert_eq!((pc.cards.report().device_writes, &*Listing::live(&pc).problem(AUDIO)), (0, ""));
}

#[test]
fn the_boot_disks_adapter_is_never_disturbed() {
    let pc = pc(&[&scsi(&left_on("0x330", "11", "5")), &sound("", "")]);
    let before = registers(&pc, 0, 0);
    let daemon = pc.start_trapped("--activate all");
    let listing = Listing::live(&pc);
    assert_eq!(listing.values(AUDIO), "io 0x220,0x300 irq 5 dma 1,6");
    listing.explains(AUDIO, &["(SCSI)"]);
    pc.write("proc/ioports", "0330-0333 : aha1542\n");
    pc.pnpctl("auto --rearrange").ok();
    pc.pnpctl(&format!("manual {AUDIO} 1")).ends(1, "(SCSI)");
    pc.pnpctl("resume").ok();
    assert_eq!(registers(&pc, 0, 0), before);
    assert_unharmed(&daemon.report());
}

#[test]
fn what_a_warm_boot_left_running_counts_although_nothing_mentions_it() {
    let pc = pc(&[&network("", &left_on("0x320", "5", "")), &sound("", "")]);
    pc.configure(&format!("[[device]]\nmatch = '{AUDIO}'"));
    let listing = Listing::of(pc.oneshot("--json"));
    assert_eq!(listing.values(ETHERNET), "io 0x320 irq 5");
    assert_eq!(listing.values(AUDIO), "io 0x220,0x300 irq 10 dma 1,5");
}

#[test]
fn a_clash_that_firmware_left_is_reported_until_it_is_mended() {
    let pc =
        pc(&[&network("", &left_on("0x300", "5", "")), &sound("", &left_on("0x220, 0x330", "5", "1, 5"))]);
    let _daemon = pc.start("");
    Listing::live(&pc).explains(AUDIO, &["IRQ 5 is held by", "(Ethernet)", "--rearrange"]);
    pc.pnpctl("auto --rearrange").ok();
    let listing = Listing::live(&pc);
    assert_eq!([AUDIO, ETHERNET].map(|id| listing.values(id)), [USUAL_AUDIO, USUAL_ETHERNET]);
    assert_eq!([AUDIO, ETHERNET].map(|id| listing.problem(id)), ["", ""]);
}

#[test]
fn a_device_that_is_on_without_resources_gets_some() {
    let pc = pc(&[&sound("", "active = true")]);
    let _daemon = pc.start("");
    pc.pnpctl(&format!("auto {AUDIO}")).ends(0, USUAL_AUDIO);
}

#[test]
fn cards_that_the_kernel_owns_are_listed_and_no_port_is_touched() {
    let pc = pc(&[&network("", "")]);
    pc.write("proc/ioports", "0213-0213 : ISAPnP\n0a79-0a79 : isapnp write\n");
    pc.write("sys/bus/pnp/devices/01:01.00", "../../../devices/pnp1/01:01/01:01.00");
    let resources = "state = active\nio 0x340-0x35f\nirq 11\n";
    for (file, text) in
        [("id", ETHERNET), ("options", ""), ("resources", resources), ("../card_id", ETHERNET)]
    {
        pc.write(&format!("sys/devices/pnp1/01:01/01:01.00/{file}"), text);
    }
    assert_eq!(Listing::trapped(&pc).values(ETHERNET), "io 0x340 irq 11");
    assert_eq!(pc.cards.report().accesses, 0);
}

#[test]
fn a_driver_on_the_write_port_makes_pnpd_stand_back_and_a_printer_port_does_not() {
    let pc = pc(&[&network("", "")]);
    pc.write("proc/ioports", "0a79-0a79 : sb1000\n");
    Listing::trapped(&pc).logs_once(1, "the driver sb1000 holds port 0xa79");
    assert_eq!(pc.cards.report().accesses, 0);
    pc.write("proc/ioports", "0278-027a : parport1\n0a00-0aff : pnp 00:02\n");
    assert_eq!(Listing::trapped(&pc).values(ETHERNET), USUAL_ETHERNET);
}

#[test]
fn a_driver_that_takes_the_write_port_later_makes_pnpd_stand_back_too() {
    let pc = pc(&[&network("", "")]);
    let daemon = pc.start_trapped("");
    let accesses = daemon.report().accesses;
    pc.write("proc/ioports", "0a79-0a79 : sb1000\n");
    pc.pnpctl(&format!("set {ETHERNET} irq=11")).ends(1, "sb1000");
    assert_eq!(daemon.report().accesses, accesses);
}

/// Does what isapnp does: takes the only card's number away, and tells it another read port (§4.4).
fn move_read_port(bus: &mut impl Ports, port: u16) {
    let [address, data] = [0x279, 0xa79];
    [address, data].into_iter().for_each(|port| bus.grant(port).unwrap());
    let key = std::iter::successors(Some(0x6a), |&value: &u8| Some(value >> 1 | (value ^ value >> 1) << 7));
    [0, 0].into_iter().chain(key.take(32)).for_each(|value| bus.write(address, value));
    for (register, value) in [(2, 4), (3, 0), (0, (port >> 2).try_into().unwrap()), (6, 1), (2, 2)] {
        bus.write(address, register);
        bus.write(data, value);
    }
    [address, data].into_iter().for_each(|port| bus.revoke(port));
}

#[test]
fn after_another_tool_has_moved_the_read_port_the_cards_are_found_again() {
    let pc = pc(&[&sound("", ""), &game_port("")]);
    let daemon = pc.start_trapped("");
    pc.pnpctl(&format!("auto {AUDIO}")).ok();
    let audio = registers(&pc, 0, 0);
    move_read_port(&mut pc.cards.clone(), 0x3a3);
    assert_eq!(daemon.report().cards[0].read_port, Some(0x3a3));
    pc.pnpctl(&format!("auto {GAME_PORT}")).ends(0, "io 0x200");
    assert_eq!((registers(&pc, 0, 0), registers(&pc, 0, 1).active), (audio, true));
    assert_unharmed(&daemon.report());
}

#[test]
fn a_running_card_that_cannot_be_read_still_counts_as_taken() {
    for fault in ["faults.bad_checksum = true", "faults.never_ready = true"] {
        let pc = pc(&[&network(fault, &left_on("0x320", "5", "")), &sound("", "")]);
        let listing = Listing::simulated(&pc);
        assert!(listing.device(AUDIO).active && !listing.values(AUDIO).contains("irq 5"), "{listing:#?}");
    }
}

#[test]
fn a_device_that_firmware_left_without_a_channel_is_reported() {
    let pc = pc(&[&sound("", &left_on("0x220", "5", ""))]);
    pc.write("proc/ioports", "0220-022f : SoundBlaster\n");
    Listing::trapped(&pc).explains(AUDIO, &["dma0"]);
}
