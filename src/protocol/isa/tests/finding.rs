//! Isolation, and the search for a read port.

use super::*;
use crate::{input::Number, resource::Identifier};

#[test]
fn cards_are_found_with_their_exact_data() {
    let cards = [card(SOUND), card(NETWORK)];
    let mut machine = Machine::new(&cards);
    let found = machine.scan();
    assert_eq!(roster(&found), ["01:01 SND0016", "01:02 NET2000"]);
    for (card, description) in found.cards.iter().zip(&cards) {
        assert_eq!(card.resource_data, description.image("".as_ref()).unwrap());
        assert_eq!((&card.name, &card.problems), (&description.name, &vec![]));
    }
    assert_eq!(found.devices[1].address.to_string(), "01:01.01");
    assert_eq!(machine.attempts(), ["0x273: 2 cards"]);
}

fn plain(bus: &SimulatedBus) -> Machine {
    Machine::on(bus, IsaSettings::default(), Hints::default())
}

fn numbered(serial: u32) -> CardDescription {
    CardDescription { serial: Some(Number(serial)), ..card("id = 'TWN0001'\n[[device]]") }
}

#[test]
fn equal_cards_are_told_apart_by_serial_and_a_checksum_of_zero_is_valid() {
    let id = "TWN0001".parse().unwrap();
    let zero = (0..).find(|&serial| Identifier { id, serial }.to_bytes()[8] == 0).unwrap();
    let serials = [zero, zero + 1, 1 << 31, u32::MAX];
    let found = Machine::new(&serials.map(numbered)).scan();
    let mut seen: Vec<_> = found.cards.iter().map(|card| card.serial).collect();
    seen.sort();
    assert_eq!((seen, found.problems), (serials.to_vec(), vec![]));
}

#[test]
fn a_scan_waits_no_longer_than_the_specification_asks() {
    // The clock is the simulator's, so these are counts of microseconds and not measurements.
    for (cards, waits) in [(vec![], 8 * 8750), (vec![card(SOUND), card(NETWORK)], 2 * 18750 + 8750)] {
        let mut machine = Machine::new(&cards);
        machine.scan();
        let report = machine.report();
        assert_eq!(report.elapsed.as_micros(), u128::from(waits + report.accesses));
    }
}

#[test]
fn thorough_rounds_are_read_to_the_end() {
    let settings = IsaSettings { thorough: true, ..IsaSettings::default() };
    let mut machine = Machine::on(&bus(&[card(SOUND)], ""), settings, Hints::default());
    assert_eq!(roster(&machine.scan()), ["01:01 SND0016"]);
    assert!(machine.report().elapsed.as_micros() > 2 * 72 * 500);
}

#[test]
fn an_empty_bus_is_searched_on_eight_safe_ports() {
    let hazards = "legacy = [{ io = '0x280-0x39f', hang = true }, { io = '0x200-0x20f', hang = true }]";
    let mut machine = plain(&bus(&[], hazards));
    let found = machine.scan_around(&[driver_claim("radio", "0x210-0x21f")]);
    assert_eq!((found.cards, found.problems), (vec![], vec![]));
    let attempts = machine.attempts();
    assert_eq!(attempts[..2], ["0x273: silence", "0x213: skipped, since it is used by radio"]);
    assert_eq!((attempts.len(), machine.report().touched.len()), (1 + 8, 8 + 2));
    assert!(!machine.report().touched.contains(&0x213));
    assert_eq!((machine.protocol.numbering(), machine.protocol.claims()), (None, vec![]));
}

#[test]
fn a_configured_port_that_fails_gives_way_and_is_named() {
    for (port, legacy, why) in [
        (0x303, "legacy = [{ io = '0x300-0x31f', value = 0x55 }]", "noise"),
        (0x303, "forwarded = ['0x200-0x2ff', '0xa79']", "silence"),
        (0x3f3, "", "used by floppy"),
        (0x274, "", "one of 0x203"),
    ] {
        let mut machine = Machine::on(&bus(&[card(SOUND)], legacy), with_port(port), Hints::default());
        let found = machine.scan_around(&[driver_claim("floppy", "0x3f2-0x3f5")]);
        assert_eq!(roster(&found), ["01:01 SND0016"]);
        assert_problem(&found.problems, Code::Conflict, why);
        assert_problem(&found.problems, Code::Conflict, "using 0x273");
    }
}

#[test]
fn a_risky_port_is_read_only_if_configured() {
    let left = bus(&[variant(SOUND, "csn = 3\nread_port = 0x20b", "")], "");
    let mut configured = Machine::on(&left, with_port(0x20b), Hints::default());
    assert_eq!(roster(&configured.scan()), ["01:03 SND0016"]);

    let left = bus(&[variant(SOUND, "csn = 3\nread_port = 0x20b", "")], "");
    let mut hinted = with_firmware(&left);
    assert_eq!(roster(&hinted.scan()), ["01:01 SND0016"]);
    assert_eq!(hinted.protocol.attempts()[0], Attempt { port: 0x20b, outcome: Outcome::Risky });
    assert!(!hinted.report().touched.contains(&0x20b));
}

#[test]
fn a_game_port_over_the_read_port_keeps_running() {
    let mut machine = Machine::new(&[variant(SOUND, "", "active = true\nio = 0x270")]);
    let found = machine.scan();
    assert_eq!(machine.state(&found.devices[1]), "io 0x270");
    assert_eq!(machine.attempts()[0], "0x273: given up, since it is held by 01:01.01 (Game)");
    assert_eq!(machine.protocol.claims()[0].span, Span::single(0x213));
}

#[test]
fn the_read_port_leaves_an_active_range_even_where_nothing_answers() {
    // This is how a device looks that does not drive all the ports it holds.
    let mut silent =
        card("id = 'WID0001'\n[[device]]\noptions = 'port 0x270, size 1'\nactive = true\nio = 0x270");
    let image = card("id = 'WID0001'\n[[device]]\nname = 'Wide'\noptions = 'port 0x270, size 8'");
    silent.serial = Some(Number(9));
    let replacements = vec![crate::config::Replacement {
        id: "WID0001".parse().unwrap(),
        serial: None,
        image: image.image(Path::new("")).unwrap(),
    }];
    let settings = IsaSettings { replacements, ..IsaSettings::default() };
    let mut machine = Machine::on(&bus(&[silent, card(SOUND)], ""), settings, Hints::default());
    assert_eq!(machine.scan().cards.len(), 2);
    let attempts = machine.attempts();
    assert!(attempts[0].starts_with("0x273: given up") && attempts[0].ends_with("(Wide)"), "{attempts:?}");
    assert_eq!(attempts[1..], ["0x213: 2 cards"]);
}

#[test]
fn a_missing_bridge_window_is_named() {
    for (windows, missing) in [
        (&["0x200-0x2ff"][..], "forward 0xa79"),
        (&["0x300-0x3ff"], "forward 0x279 or 0xa79"),
        (&["0x279", "0xa79", "0x300-0x31f"], "open a bridge window for one, such as 0x273"),
    ] {
        let forwarded = windows.iter().map(|window| window.parse().unwrap()).collect();
        let settings = IsaSettings { forwarded, ..IsaSettings::default() };
        let mut machine = Machine::on(&bus(&[card(SOUND)], ""), settings, Hints::default());
        assert_problem(&machine.scan().problems, Code::Hardware, missing);
        assert!(machine.report().touched.is_subset(&[0x279, 0xa79].into()));
    }
}

#[test]
fn the_read_port_is_chosen_inside_the_windows() {
    let forwarded = ["0x278-0x27f", "0xa79", "0x240-0x24f"].map(|window| window.parse().unwrap()).to_vec();
    let bus = bus(&[card(SOUND)], "forwarded = ['0x278-0x27f', '0xa79', '0x240-0x24f']");
    let mut machine =
        Machine::on(&bus, IsaSettings { forwarded, ..IsaSettings::default() }, Hints::default());
    assert_eq!(machine.scan().cards.len(), 1);
    assert_eq!(machine.attempts().last().unwrap(), "0x243: 1 card");
}

#[test]
fn numbered_cards_are_adopted_and_the_rest_still_found() {
    let left = |card: CardDescription, csn, port| CardDescription {
        csn: Number(csn),
        read_port: Some(Number(port)),
        ..card
    };
    let mut machine = with_firmware(&bus(
        &[
            left(variant(SOUND, "faults.no_isolation = true", ""), 2, 0x213),
            left(variant(NETWORK, "faults.no_rewind = true", ""), 1, 0x213),
            left(numbered(1), 7, 0x233),
            numbered(2),
        ],
        "",
    ));
    let found = machine.scan();
    assert_eq!(machine.attempts(), ["0x213: 4 cards, 1 already numbered"]);
    assert_eq!(roster(&found)[1], "01:02 SND0016");
    assert_eq!(found.devices.len(), 5);
}

#[test]
fn numbers_on_an_unknown_port_hide_nothing() {
    let cards = [variant(SOUND, "csn = 2\nread_port = 0x20b", ""), variant(NETWORK, "csn = 1", "")];
    for settings in [IsaSettings::default(), with_port(0x273)] {
        let found = Machine::on(&bus(&cards, ""), settings, Hints::default()).scan();
        assert_eq!(roster(&found), ["01:01 SND0016", "01:02 NET2000"]);
    }
}

#[test]
fn without_port_access_nothing_is_touched() {
    let mut machine = plain(&bus(&[card(SOUND)], "deny = true"));
    assert_eq!(machine.checked(|protocol| protocol.scan(&[])).unwrap_err().code(), Code::NoPortAccess);
    assert_eq!(machine.report().accesses, 0);
}

#[test]
fn captured_cards_come_back_at_their_addresses() {
    let ports = [
        Resource::new(Kind::Io, 1, Span::between(0x330, 0x331)),
        Resource::new(Kind::Dma, 1, Span::single(5)),
    ];
    let captured = |text, active: &[_], csn| {
        let description = CardDescription::captured(&card(text).image(Path::new("")).unwrap(), active, csn);
        card(&toml::to_string(&description).unwrap())
    };
    let mut machine =
        with_firmware(&bus(&[captured(SOUND, &[(0, ports.to_vec())], 5), captured(NETWORK, &[], 2)], ""));
    let found = machine.scan();
    assert_eq!(roster(&found), ["01:02 NET2000", "01:05 SND0016"]);
    assert_eq!(machine.state(&found.devices[1]), "io 0x330 dma 5");
}

#[test]
fn ports_that_an_unverified_device_may_be_on_are_tried_last() {
    for (doubtful, expected) in [("0x210-0x277", "0x3a3: 1 card"), ("0x200-0x3ff", "0x273: 1 card")] {
        let mut machine = Machine::new(&[card(SOUND)]);
        machine.protocol.shun(vec![doubtful.parse().unwrap()]);
        machine.scan();
        assert_eq!(machine.attempts(), [expected]);
    }
}
