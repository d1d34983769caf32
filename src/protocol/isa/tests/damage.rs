//! Cards that break the specification.

use super::*;
use crate::{config::Replacement, input::Hex};

fn image(text: &str) -> Vec<u8> {
    card(text).image(Path::new("")).unwrap()
}

fn raw(data: Vec<u8>, keys: &str) -> CardDescription {
    CardDescription { data: Some(Hex(data)), ..card(keys) }
}

fn accepting() -> IsaSettings {
    IsaSettings { accept_bad_checksum: true, ..IsaSettings::default() }
}

#[test]
fn a_bad_checksum_is_named_and_hides_no_card_behind_it() {
    let mut machine = Machine::new(&[variant(SOUND, "faults.bad_checksum = true", ""), card(NETWORK)]);
    let found = machine.scan();
    assert_eq!(roster(&found), ["01:01 NET2000"]);
    assert_problem(&found.problems, Code::BadChecksum, "SND0016 (serial 1234)");
    assert_problem(&found.problems, Code::BadChecksum, "accept_bad_checksum");
    assert_eq!(machine.report().cards[0].csn, 0);

    let found = machine.restarted(accepting()).scan();
    assert_eq!((roster(&found).join(", "), found.problems), ("01:01 NET2000, 01:02 SND0016".into(), vec![]));
}

#[test]
fn a_bad_checksum_alone_is_not_silence() {
    let mut machine = Machine::new(&[variant(SOUND, "faults.bad_checksum = true", "")]);
    assert_problem(&machine.scan().problems, Code::BadChecksum, "0x273");
    assert_eq!(machine.attempts(), ["0x273: an answer with a bad checksum"]);
}

#[test]
fn a_card_that_needs_linuxs_pace_gets_it() {
    let found = Machine::new(&[variant(SOUND, "faults.slow_isolation = true", ""), card(NETWORK)]).scan();
    assert_eq!((found.cards.len(), found.problems), (2, vec![]));
}

#[test]
fn every_mix_of_harmless_defects_reads_the_same() {
    let defects = ["no_rewind = true", "slow_us = 3000", "bad_checksum = true", "no_device_readback = true"];
    for mix in 0..32 {
        let chosen = (0..4).filter(|bit| mix >> bit & 1 == 1).map(|bit| format!("faults.{}\n", defects[bit]));
        let keys: String = chosen.chain((mix >= 16).then(|| "csn = 1\nread_port = 0x273".into())).collect();
        let bus = bus(&[variant(SOUND, &keys, "")], "");
        let mut machine =
            Machine::on(&bus, accepting(), Hints { firmware: bus.firmware_hint(), earlier: None });
        let found = machine.scan();
        assert_eq!(roster(&found), ["01:01 SND0016"], "{keys}");
        assert_eq!(found.cards[0].resource_data[9..], image(SOUND)[9..], "{keys}");
        assert_eq!(machine.checked(|protocol| protocol.reattach(&[])), Ok(false), "{keys}");
        bus.cut_power();
        assert_eq!(machine.checked(|protocol| protocol.reattach(&[])), Ok(true), "{keys}");
        machine.set(&found.devices[1], 0, &[0x200]).unwrap();
        assert_eq!(machine.restarted(accepting()).scan().cards, found.cards, "{keys}");
    }
}

#[test]
fn a_card_that_is_too_slow_is_given_up_in_bounded_time() {
    for (fault, seconds) in [("faults.never_ready = true", 1), ("faults.slow_us = 45000", 5)] {
        let mut machine = Machine::new(&[variant(SOUND, fault, ""), card(NETWORK)]);
        let found = machine.scan();
        assert_eq!(roster(&found), ["01:01 SND0016", "01:02 NET2000"]);
        assert_problem(&found.cards[0].problems, Code::Hardware, "Status did not say ready");
        assert!(machine.report().elapsed.as_secs() < seconds);
        assert_eq!(machine.checked(|protocol| protocol.reattach(&[])), Ok(false));
    }
}

#[test]
fn junk_keeps_what_came_before_it_and_a_replacement_mends_it() {
    let whole = image(SOUND);
    let second_device = whole.windows(5).position(|tag| tag == [0x15, 0x41, 0xd0, 0xb0, 0x2f]).unwrap();
    for junk in [&[0xff; 8][..], &[0; 8], &[0x84, 0xff, 0xff], &[]] {
        let cards = [raw([&whole[..second_device], junk].concat(), ""), card(NETWORK)];
        let mut machine = Machine::new(&cards);
        let found = machine.scan();
        assert_problem(&found.cards[0].problems, Code::Damaged, &format!("offset {second_device} "));
        assert_eq!(found.devices.len(), 2);
        machine.set(&found.devices[0], 1, &[5, 1, 0x220]).unwrap();

        let entry = |serial, text| Replacement { id: "SND00XX".parse().unwrap(), serial, image: image(text) };
        let replacements = vec![entry(None, NETWORK), entry(Some(1234), SOUND), entry(Some(1), NETWORK)];
        let mended = machine.restarted(IsaSettings { replacements, ..IsaSettings::default() }).scan();
        assert_eq!((mended.devices.len(), &mended.cards[0].problems), (3, &vec![]));
    }
}

#[test]
fn a_wrong_end_checksum_is_one_warning() {
    let mut data = image(SOUND);
    *data.last_mut().unwrap() ^= 0x10;
    let found = Machine::new(&[raw(data, "")]).scan();
    assert_problem(&found.cards[0].problems, Code::Damaged, "end checksum");
    assert_eq!(found.devices.len(), 2);
}

#[test]
fn odd_ids_and_names_are_safe() {
    let found =
        Machine::new(&[card("id = '@@@1980'\nname = \"A\\u001b[2J\\u00e9\\u0000\"\n[[device]]")]).scan();
    assert_eq!((roster(&found)[0].as_str(), found.cards[0].name.as_str()), ("01:01 @@@1980", "A?[2Jé"));
}

#[test]
fn random_damage_stops_no_other_card() {
    let mut random = fastrand::Rng::with_seed(1994);
    for _ in 0..150 {
        let mut data = image(SOUND);
        for _ in 0..random.usize(1..6) {
            let at = random.usize(9..data.len());
            data[at] = random.u8(..);
        }
        let keys = format!("faults.no_rewind = {}", random.bool());
        let mut machine = Machine::new(&[raw(data, &keys), card(NETWORK)]);
        let found = machine.scan();
        assert_eq!(roster(&found), ["01:01 SND0016", "01:02 NET2000"]);
        found.devices.iter().for_each(|device| assert_eq!(machine.state(device), "off"));
        assert_eq!(machine.checked(|protocol| protocol.reattach(&[])), Ok(false));
    }
}
