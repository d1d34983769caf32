//! The bus must catch software that breaks the rules, and refuse machines that cannot exist.

use std::{path::Path, time::Duration};

use serde::Deserialize;

use super::*;
use crate::{Error, hardware::Ports, input::Source, resource::lfsr_step};

/// The card of §B.2, whose checksum is DCh.
const CARD: &str =
    "[[card]]\nid = 'PXQ5409'\nserial = 0x04000100\n[[card.device]]\noptions = 'port 0x220, size 16'\n";

#[derive(Deserialize)]
struct Machine {
    #[serde(default)]
    card: Vec<CardDescription>,
    #[serde(default)]
    bus: BusDescription,
}

fn build(text: &str, dir: &Path) -> Result<SimulatedBus, Error> {
    let source = Source::new("m.toml", text);
    check_options_text(&source)?;
    let machine: Machine = source.toml()?;
    SimulatedBus::new(&machine.card, &machine.bus, dir)
}

/// A bus whose cards have had the key, and are in the contest on port 0x273.
fn awake(text: &str) -> SimulatedBus {
    let mut bus = build(text, Path::new("")).unwrap();
    [0x279, 0xa79, 0x273].into_iter().chain(0x220..0x230).for_each(|port| bus.grant(port).unwrap());
    let key = std::iter::successors(Some(0x6a), |&value| Some(lfsr_step(value, false)));
    key.take(32).for_each(|value| bus.write(0x279, value));
    write(&mut bus, &[(0x03, 0), (0x00, 0x9c)]);
    bus
}

fn write(bus: &mut SimulatedBus, registers: &[(u8, u8)]) {
    for &(register, value) in registers {
        bus.write(0x279, register);
        bus.write(0xa79, value);
    }
}

fn isolate(bus: &mut SimulatedBus, first: u64, between: u64) -> [u8; 9] {
    bus.write(0x279, 0x01);
    let mut bytes = [0; 9];
    for bit in 0..72 {
        bus.wait(Duration::from_micros(if bit == 0 { first } else { between }));
        bytes[bit / 8] |= u8::from([bus.read(0x273), bus.read(0x273)] == [0x55, 0xaa]) << (bit % 8);
    }
    bytes
}

#[test]
fn the_first_one_wins_the_contest() {
    let mut bus = awake(&format!("{}{CARD}", CARD.replace("0x04000100", "0x04000200")));
    assert_eq!(isolate(&mut bus, 1000, 250), [0x43, 0x11, 0x54, 0x09, 0x00, 0x01, 0x00, 0x04, 0xdc]);
    let Report { cards, faults, .. } = bus.report();
    assert_eq!(
        (cards[0].state, cards[1].state, faults),
        (CardState::Sleep, CardState::Isolation, Faults::default())
    );
}

#[test]
fn every_broken_rule_is_counted() {
    let mut bus = awake(CARD);
    isolate(&mut bus, 990, 249);
    write(&mut bus, &[(0x06, 1), (0x30, 1), (0x70, 5), (0x70, 5), (0x02, 1)]);
    bus.write(0x279, 0x04);
    bus.read(0x273);
    assert_eq!(bus.read(0x300), 0xff);
    let report = bus.report();
    assert_eq!(
        report.faults,
        Faults {
            after_reset: 1,
            first_pair: 1,
            between_pairs: 71,
            unpolled_data: 1,
            no_permission: 1,
            live_write: 1
        }
    );
    assert_eq!((report.resets, report.cards[0].devices[0].deactivations), (1, 1));
}

#[test]
fn a_hanging_device_locks_the_bus_unless_the_bridge_hides_it() {
    for (windows, hung_at) in [("[]", Some(0x221)), ("'0x270-0xaff'", None)] {
        let mut bus =
            awake(&format!("[bus]\nforwarded = {windows}\nlegacy = [{{ io = '0x221', hang = true }}]"));
        bus.read(0x221);
        assert_eq!(bus.report().hung_at, hung_at);
    }
}

#[test]
fn an_active_dsp_tells_its_version() {
    let mut bus = awake(&format!("{CARD}active = true\nio = 0x220\ndsp_version = '4.05'"));
    let ask = |bus: &mut SimulatedBus| {
        bus.write(0x226, 1);
        bus.write(0x226, 0);
        let after_reset = [0x22e, 0x22a, 0x22e, 0x22c].map(|port| bus.read(port));
        bus.write(0x22c, 0xe1);
        (after_reset, [bus.read(0x22a), bus.read(0x22a)])
    };
    assert_eq!(ask(&mut bus), ([0xff, 0xaa, 0x7f, 0x7f], [4, 5]));
    bus.cut_power();
    assert_eq!(ask(&mut bus), ([0xff; 4], [0xff; 2]));
}

#[test]
fn an_image_file_takes_another_serial_and_a_state() {
    let dir = tempfile::tempdir().unwrap();
    let described =
        Source::new("", CARD.replace("0x04000100", "1")).toml::<Machine>().unwrap().card.remove(0);
    assert_eq!(toml::from_str(&toml::to_string(&described).unwrap()).as_ref(), Ok(&described));
    std::fs::write(dir.path().join("a.bin"), described.image(dir.path()).unwrap()).unwrap();
    let text = "[[card]]\nimage = 'a.bin'\nserial = '4000100h'\n[[card.device]]\nactive = true\nirq = [0, 9]";
    assert_eq!(build(text, dir.path()).unwrap().report().cards[0].devices[0].irq, [0, 9]);
    assert_eq!(Source::new("", text).toml::<Machine>().unwrap().card[0].image(dir.path()).unwrap()[8], 0xdc);
}

#[test]
fn mistakes_are_named() {
    let data = "[[card]]\ndata = '4311540900010004dc 7900'\n";
    for (text, message) in [
        (format!("{CARD}{CARD}colour = 1"), "m.toml:11:1: unknown field `colour`"),
        (
            CARD.replace("'port 0x220, size 16'", "'''\nirq 5\n\n  irq 16\n'''"),
            "m.toml:8:3: line 3 of the options",
        ),
        (CARD.repeat(256), "256 cards are more than the 255"),
        (format!("{CARD}[[card]]"), "card 2: a card needs exactly one of"),
        (format!("{CARD}irq = [5, 5, 5]"), "card 1: device 0: `irq` has no register 2"),
        (format!("{CARD}mem = 0xd0001"), "holds 0xd0001"),
        (format!("{CARD}stuck = [[7, 0]]"), "it has no 0x07"),
        (format!("{CARD}{}", "[[card.device]]\n".repeat(64)), "more than 64 logical devices"),
        (format!("{data}read_port = 0x274"), "`read_port` must be one of"),
        (format!("{data}name = 'x'"), "come from there"),
        (format!("{data}[[card.device]]\nindex = 3"), "no logical device 3"),
        ("[[card]]\ndata = '00'".into(), "has 1 bytes"),
        ("[[card]]\nimage = 'absent.bin'".into(), "cannot read absent.bin"),
        ("[bus]\nforwarded = '0x200-0x10000'".into(), "past the last port"),
    ] {
        let error = build(&text, Path::new("")).err().expect(message);
        assert!(error.message().contains(message), "{error}");
    }
}
