//! Too little to go round.

use super::{Listing, cards::*};

const IDE: &str = "XPL0303";

fn ide_port() -> String {
    device(IDE, "IDE", "port 0x170, size 8; irq 10,15", "")
}

#[test]
fn an_ide_port_never_costs_a_main_function_its_line() {
    let board = driver("ata_piix", "irq = [11, 15]");
    let listing = Listing::simulated(&pc(&[&sound("", ""), &ide_port(), &network("", ""), &board]));
    assert_eq!([AUDIO, ETHERNET, IDE].map(|id| listing.values(id)), [USUAL_AUDIO, USUAL_ETHERNET, "off"]);
    listing.explains(IDE, &["(Ethernet)", "15 is used by ata_piix"]);
}

#[test]
fn an_ide_port_can_be_disabled_alone() {
    let pc =
        pc(&[&sound("", &left_on("0x220, 0x330", "5", "1, 5")), &ide_port(), &left_on("0x170", "15", "")]);
    pc.configure(&format!("[[device]]\nmatch = '{IDE}'\ndisable = true"));
    assert_eq!(Listing::trapped(&pc).ran.code, Some(0));
    let devices = &pc.cards.report().cards[0].devices;
    assert_eq!(
        [0, 1].map(|index| (devices[index].active, devices[index].deactivations)),
        [(true, 0), (false, 1)]
    );
}

#[test]
fn a_step_is_not_a_bit_mask() {
    for (options, taken, next) in [
        ("port 0x300-0x330, align 0x2f, size 2", "0x301", "io 0x330"),
        ("port 0x534-0x6dc, align 0xd3, size 4", "0x537", "io 0x608"),
    ] {
        let codec = card("XPL0700", "") + &device("XPL0700", "Codec", options, "");
        let pc = pc(&[&codec, &driver("radio", &format!("io = {taken}"))]);
        assert_eq!(Listing::simulated(&pc).values("XPL0700"), next);
    }
}

#[test]
fn a_poorer_set_is_taken_with_what_it_lacks_and_why() {
    let listing = Listing::simulated(&pc(&[&sound("", ""), &driver("tape", "dma = [5, 6, 7]")]));
    assert_eq!((listing.ran.code, &*listing.values(AUDIO)), (Some(0), "io 0x220 irq 5 dma 1"));
    listing.explains(AUDIO, &["set 3 (functional)", "1 of 2 DMA channels", "DMA 5", "used by tape"]);
}

#[test]
fn with_fewer_lines_than_cards_the_most_are_served_and_the_rest_explained() {
    let offers =
        [("XPL0701", "irq 5,7"), ("XPL0702", "irq 5"), ("XPL0703", "irq 5,7"), ("XPL0704", "irq 7,10")];
    let cards = offers.map(|(id, options)| card(id, "") + &device(id, id, options, ""));
    let listing = Listing::simulated(&pc(&[&cards.concat()]));
    let mut values = offers.map(|(id, _)| (listing.values(id), id));
    values.sort();
    assert_eq!(values.each_ref().map(|(values, _)| values), ["irq 10", "irq 5", "irq 7", "off"]);
    listing.explains(values[3].1, &["IRQ 5", "held by", values[1].1]);
    assert_eq!(listing.ran.code, Some(3));
}
