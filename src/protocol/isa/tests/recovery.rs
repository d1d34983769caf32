//! Restarts, power cuts, other programs, and being killed.

use std::time::Duration;

use super::*;
use crate::hardware::Ports;

const BOTH: [&str; 2] = ["01:01 SND0016", "01:02 NET2000"];

fn reattach(machine: &mut Machine) -> Result<bool, Error> {
    machine.checked(|protocol| protocol.reattach(&protocol.claims()))
}

fn numbers(machine: &Machine) -> Vec<u8> {
    machine.report().cards.iter().map(|card| card.csn).collect()
}

/// Firmware has numbered the cards the other way round from isolation.
fn reversed() -> (Machine, Inventory) {
    let cards = [
        variant(SOUND, "csn = 2\nread_port = 0x213", ""),
        variant(NETWORK, "csn = 1\nread_port = 0x213", ""),
    ];
    let mut machine = with_firmware(&bus(&cards, ""));
    let found = machine.scan();
    (machine, found)
}

#[test]
fn a_restart_isolates_no_card() {
    let mut first = Machine::new(&[card(SOUND), card(NETWORK)]);
    let (found, before) = (first.scan(), first.report());
    let numbering = first.protocol.numbering().unwrap();
    assert_eq!(toml::from_str(&toml::to_string(&numbering).unwrap()), Ok(numbering));
    let mut second = first.restarted(IsaSettings::default());
    let again = second.scan();
    assert_eq!((again.cards, again.devices), (found.cards, found.devices));
    assert_eq!(second.report().isolation_reads, before.isolation_reads);
    assert!(second.report().elapsed - before.elapsed < Duration::from_micros(500));
}

#[test]
fn a_restart_still_complains_of_a_card_that_was_left_out() {
    let mut first = Machine::new(&[card(SOUND), variant(NETWORK, "faults.bad_checksum = true", "")]);
    first.scan();
    assert_problem(&first.restarted(IsaSettings::default()).scan().problems, Code::BadChecksum, "left out");
}

#[test]
fn a_restart_does_not_believe_in_other_cards() {
    let mut first = Machine::new(&[card(SOUND), card(NETWORK)]);
    first.scan();
    let at = |text: &str, csn| variant(text, &format!("csn = {csn}\nread_port = 0x273"), "");
    for (cards, expected) in [
        (vec![at(SOUND, 2), at(NETWORK, 1)], &[77, 1234][..]),
        (vec![at(&SOUND.replace("1234", "1235"), 1), at(NETWORK, 2)], &[1235, 77]),
        (vec![at(SOUND, 1)], &[1234]),
        (vec![card(NETWORK)], &[77]),
    ] {
        let hints = Hints { earlier: first.protocol.numbering(), firmware: None };
        let found = Machine::on(&bus(&cards, ""), IsaSettings::default(), hints).scan();
        let seen: Vec<_> = found.cards.iter().map(|card| (card.address.number(), card.serial)).collect();
        assert_eq!(seen, (1..).zip(expected.iter().copied()).collect::<Vec<_>>());
    }
}

#[test]
fn a_restart_reads_a_card_again_that_had_stalled() {
    let mut first = Machine::new(&[variant(SOUND, "faults.never_ready = true", ""), card(NETWORK)]);
    first.scan();
    assert_eq!(roster(&first.restarted(IsaSettings::default()).scan()), BOTH);
    let cards = [(SOUND, 1), (NETWORK, 2)]
        .map(|(text, csn)| variant(text, &format!("csn = {csn}\nread_port = 0x273"), ""));
    let hints = Hints { earlier: first.protocol.numbering(), firmware: None };
    assert_eq!(Machine::on(&bus(&cards, ""), IsaSettings::default(), hints).scan().devices.len(), 3);
}

#[test]
fn after_a_power_cut_each_card_gets_its_address_back() {
    let (mut machine, found) = reversed();
    let network = &found.devices[0];
    assert_eq!(reattach(&mut machine), Ok(false));
    machine.bus.cut_power();
    assert_problem(
        &[machine.checked(|protocol| protocol.get(network)).unwrap_err()],
        Code::Hardware,
        "not answer",
    );
    assert_eq!((reattach(&mut machine), numbers(&machine)), (Ok(true), vec![2, 1]));
    machine.set(network, 0, &[0x300, 10]).unwrap();
    assert_eq!(machine.report().cards[1].devices[0].io[0], 0x300);
    assert_eq!(reattach(&mut machine), Ok(false));
}

#[test]
fn no_write_goes_to_a_card_that_another_program_renumbered() {
    for port in [0x213, 0x253] {
        let (mut machine, found) = reversed();
        let mut other = Machine::on(&machine.bus, with_port(0x233), Hints::default());
        other.scan();
        assert_eq!(roster(&Machine::on(&machine.bus, with_port(port), Hints::default()).scan()), BOTH);
        assert_eq!(machine.set(&found.devices[0], 0, &[0x300, 10]).unwrap_err().code(), Code::Hardware);
        assert_eq!(machine.report().device_writes, 0);
        assert_eq!((reattach(&mut machine), numbers(&machine)), (Ok(true), vec![2, 1]));
    }
}

#[test]
fn a_read_port_that_a_driver_has_taken_is_left() {
    let (mut machine, _) = reversed();
    assert_eq!(
        machine.checked(|protocol| protocol.reattach(&[driver_claim("radio", "0x210-0x217")])),
        Ok(true)
    );
    assert_eq!((machine.protocol.numbering().unwrap().read_port, numbers(&machine)), (0x273, vec![2, 1]));
}

#[test]
fn a_card_that_stays_away_stops_no_other() {
    let lost = variant(SOUND, "csn = 1\nread_port = 0x273\nfaults.no_isolation = true", "");
    let mut machine = with_firmware(&bus(&[lost.clone(), card(NETWORK)], ""));
    assert_eq!(roster(&machine.scan()), BOTH);
    machine.bus.cut_power();
    assert_eq!((reattach(&mut machine), numbers(&machine)), (Ok(true), vec![0, 2]));

    let mut alone = with_firmware(&bus(&[lost], ""));
    alone.scan();
    alone.bus.cut_power();
    assert_problem(&[reattach(&mut alone).unwrap_err()], Code::Hardware, "no longer answer");
}

#[test]
fn a_diagnosis_changes_nothing() {
    let bad = variant(SOUND, "faults.bad_checksum = true", "active = true\nio = 0x200");
    let mut machine = Machine::new(&[bad, card(NETWORK)]);
    machine.scan();
    let (before, numbering) = (machine.report().cards, machine.protocol.numbering());
    let diagnosis = machine.checked(|protocol| protocol.diagnose(&[])).unwrap();
    assert_eq!(diagnosis.cards.iter().map(|card| card.name.as_str()).collect::<Vec<_>>(), ["Ethernet"]);
    assert_problem(&diagnosis.problems, Code::BadChecksum, "SND0016");
    assert_eq!(
        serde_json::from_str::<Diagnosis>(&serde_json::to_string(&diagnosis).unwrap()).unwrap(),
        diagnosis
    );
    assert_eq!((machine.report().cards, machine.protocol.numbering()), (before, numbering));

    machine.bus.cut_power();
    assert_eq!(machine.checked(|protocol| protocol.diagnose(&[])).unwrap().cards, diagnosis.cards);
    assert_eq!(reattach(&mut machine), Ok(true));
}

/// The ports of a process that is killed after so many accesses.
struct Doomed(SimulatedBus, u64);

impl Doomed {
    fn lives(&mut self) -> bool {
        self.1.checked_sub(1).inspect(|&left| self.1 = left).is_some()
    }
}

impl Ports for Doomed {
    fn grant(&mut self, port: u16) -> Result<(), Error> {
        self.0.grant(port)
    }

    fn revoke(&mut self, port: u16) {
        self.0.revoke(port);
    }

    fn read(&mut self, port: u16) -> u8 {
        if self.lives() { self.0.read(port) } else { 0xff }
    }

    fn write(&mut self, port: u16, value: u8) {
        if self.lives() {
            self.0.write(port, value);
        }
    }

    fn wait(&mut self, time: Duration) {
        self.0.wait(time);
    }
}

#[test]
fn a_kill_at_any_access_leaves_no_device_half_set() {
    let cards = [variant(NETWORK, "", "io = 0x2a0\nirq = 3")];
    let run = |accesses| {
        let bus = bus(&cards, "");
        let ports = Box::new(Doomed(bus.clone(), accesses));
        let mut protocol = IsaProtocol::new(ports, IsaSettings::default(), Hints::default());
        if let Some(device) =
            protocol.scan(&[]).unwrap().devices.first().filter(|device| !device.options.is_empty())
        {
            let setting = setting(device, 0, &[0x340, 10]);
            let _ = protocol.occupied_ports(device, &setting).and_then(|_| protocol.set(device, &setting));
        }
        (bus, protocol.numbering())
    };
    let (whole, numbering) = run(u64::MAX);
    let mut states = std::collections::BTreeSet::new();
    for accesses in 0..=whole.report().accesses {
        let hints = Hints { earlier: numbering.clone().filter(|_| accesses % 2 == 0), firmware: None };
        let mut next = Machine::on(&run(accesses).0, IsaSettings::default(), hints);
        let found = next.checked(|protocol| protocol.scan(&[])).unwrap();
        assert_eq!(roster(&found), ["01:01 NET2000"], "after {accesses}");
        assert_eq!(next.report().cards[0].devices[0].registers[0x31], 0, "after {accesses}");
        states.insert(next.state(&found.devices[0]));
    }
    assert_eq!(Vec::from_iter(states), ["io 0x340 irq 10", "off"]);
}

#[test]
fn a_driver_that_takes_the_write_port_later_is_left_alone_with_the_cards() {
    let mut machine = Machine::new(&[card(SOUND)]);
    let audio = machine.scan().devices.remove(0);
    let (taken, before) = ([driver_claim("3c509", "0xa79")], machine.report().accesses);
    let failures = [
        machine.protocol.reattach(&taken).map(drop),
        machine.protocol.get(&audio).map(drop),
        machine.set(&audio, 0, &[5, 1, 5, 0x220, 0x330]),
        machine.protocol.diagnose(&taken).map(drop),
    ];
    failures.into_iter().for_each(|failed| assert_problem(&[failed.unwrap_err()], Code::BusOwned, "3c509"));
    assert_eq!(machine.report().accesses, before);

    let motherboard = Holder::Hardware { name: "motherboard".into() };
    assert_eq!(
        machine.protocol.reattach(&[Claim::new(Kind::Io, Span::single(0xa79), motherboard)]),
        Ok(false)
    );
    assert_eq!(machine.state(&audio), "off");
}

#[test]
fn a_read_port_that_a_driver_takes_later_is_never_read_again() {
    let cards = [variant(SOUND, "csn = 1\nread_port = 0x273", "")];
    let numbering = {
        let mut first = with_firmware(&bus(&cards, ""));
        first.scan();
        first.protocol.numbering()
    };
    let trapped = bus(&cards, "legacy = [{ io = '0x270-0x277', hang = true }]");
    let mut machine = Machine::on(&trapped, IsaSettings::default(), Hints::default());
    machine.protocol.0.borrow_mut().numbering = numbering;
    let audio = Device::new("01:01.00".parse().unwrap(), "SND0001".parse().unwrap());

    assert!(machine.protocol.reattach(&[driver_claim("everything", "0x200-0x3ff")]).is_err());
    assert!(machine.protocol.get(&audio).is_err());
    assert_eq!(machine.protocol.reattach(&[driver_claim("eth0", "0x270-0x277")]), Ok(true));
    assert_eq!(machine.state(&audio), "off");
    assert_eq!(machine.report().touched, [0x213, 0x279, 0xa79].into());
}
