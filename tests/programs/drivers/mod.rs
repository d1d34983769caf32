//! Drivers in other processes.

pub mod client;
mod examples;

use client::{Client, Conduct::*};
use serde_json::json;

use crate::pc::{EXAMPLE, Pc, eventually};

const AUDIO: &str = "01:01.00";
const PROBED: &str = "Probe 01_01_00";
const REMOVED: &str = "Remove 01_01_00";

#[track_caller]
fn wait_for_state(pc: &Pc, device: &str, active: bool, driver: Option<&str>) {
    eventually(&format!("{device} has active = {active} and the driver {driver:?}"), || {
        let device = pc.device(device);
        json!([device["active"], device["driver"], device["used_by"]]) == json!([active, driver, driver])
    });
}

#[test]
fn a_match_activates_and_probes_with_the_ids_and_the_resources() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("");
    let client = Client::new(&pc, Accept);
    client.register("net", "PNP0303 PNP80XX XPL0100 -", "XPL0300 XPL01XX", &[]).unwrap();
    client.expect(&["Probe 01_02_00"]);
    let texts = ["address", "id", "pattern", "card_id", "card_pattern"]
        .map(|key| client.detail::<String>(key).unwrap());
    assert_eq!(texts, ["01:02.00", "PNP80d6", "PNP80XX", "XPL0100", "XPL01XX"]);
    assert_eq!([client.detail("driver_data"), client.detail("card_driver_data")], [Some(2u64); 2]);
    let resources: Vec<(String, u32, u64, u64)> = client.detail("resources").unwrap();
    let [(io, 0, first, last), (irq, 0, line, _)] = &resources[..] else { panic!("{resources:?}") };
    assert_eq!(pc.resources("01:02.00"), format!("{io} {first:#x}-{last:#x}, {irq} {line}"));
    wait_for_state(&pc, "01:02.00", true, Some("net"));
    wait_for_state(&pc, AUDIO, false, None);
}

#[test]
fn a_card_table_narrows_the_match_and_anydevs_does_not() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("");
    for (ids, card_ids, expected) in [
        ("PNP0501", "XPL0300", &[][..]),
        ("PNP0501", "XPLXXXX", &["Probe 01_03_00"]),
        ("PNP0501", "ANYDEVS", &["Probe 00_0c", "Probe 01_03_00"]),
        ("ANYDEVS", "XPL0300", &[PROBED, "Probe 01_01_01"]),
    ] {
        let client = Client::new(&pc, Accept);
        client.register("any", ids, card_ids, &[("remove", false.into())]).unwrap();
        let devices = pc.pnpctl("list --json").json()["devices"].take();
        assert_eq!(
            devices.as_array().unwrap().iter().filter(|it| it["used_by"] == "any").count(),
            expected.len()
        );
        client.unregister().unwrap();
        pc.pnpctl("list").ok();
        client.expect(expected);
    }
}

#[test]
fn a_declined_probe_is_undone_and_the_next_driver_tries() {
    let pc = Pc::new(EXAMPLE);
    let daemon = pc.start("");
    let decliners = [(SayNo, "first"), (Fail, "second")].map(|(conduct, name)| {
        let client = Client::named(&pc, conduct, name, "PNPb003");
        client.expect(&[PROBED]);
        wait_for_state(&pc, AUDIO, false, None);
        client
    });
    daemon.wait_for("wrong chip?[2J");
    let last = Client::named(&pc, Accept, "third", "XPL0301");
    wait_for_state(&pc, AUDIO, true, Some("third"));

    // After a change each has its turn again, in the order of registration.
    pc.pnpctl("set 01:01.00 irq=7 --force").ok();
    last.expect(&[PROBED, REMOVED, PROBED]);
    decliners.iter().for_each(|client| client.expect(&[PROBED, PROBED]));
    wait_for_state(&pc, AUDIO, true, Some("third"));
    assert!(pc.resources(AUDIO).contains("irq 7"));
}

#[test]
fn a_device_that_was_active_stays_so_when_declined() {
    let pc = Pc::new(EXAMPLE);
    let daemon = pc.start("--activate all");
    let _client = Client::named(&pc, Fail, "picky", "PNPb003");
    daemon.wait_for("declined by picky");
    wait_for_state(&pc, AUDIO, true, None);
}

#[test]
fn a_driver_that_hangs_holds_up_nobody_and_leaves_the_device_on() {
    let pc = Pc::new(EXAMPLE);
    let daemon = pc.start("");
    let stuck = Client::new(&pc, Hang);
    stuck.register("stuck", "PNP80d6", "", &[("timeout_ms", 600_000u32.into())]).unwrap();
    stuck.expect(&["Probe 01_02_00"]);
    pc.pnpctl("disable 01:02.00").ends(1, "in use by stuck");

    let slow = Client::new(&pc, Hang);
    slow.register("slow", "PNPb003", "", &[("timeout_ms", 50u8.into())]).unwrap();
    slow.expect(&[PROBED, REMOVED]);
    daemon.wait_for("slow did not answer");
    wait_for_state(&pc, AUDIO, true, None);
    let _next = Client::named(&pc, Accept, "next", "PNPb003");
    wait_for_state(&pc, AUDIO, true, Some("next"));

    drop(stuck);
    wait_for_state(&pc, "01:02.00", true, None);
}

#[test]
fn a_client_that_exits_is_unregistered() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("");
    let first = Client::named(&pc, Accept, "sound", "PNPb003");
    let waiting = Client::named(&pc, Accept, "spare", "PNPb003");
    wait_for_state(&pc, AUDIO, true, Some("sound"));
    waiting.expect(&[]);
    drop(first);
    wait_for_state(&pc, AUDIO, true, Some("spare"));
    let _same_name = Client::named(&pc, Accept, "sound", "PNPb003");
    waiting.unregister().unwrap();
    waiting.expect(&[PROBED, REMOVED]);
    wait_for_state(&pc, AUDIO, true, Some("sound"));
}

#[test]
fn a_bound_device_is_in_use_until_it_is_forced_away() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("");
    let client = Client::named(&pc, Accept, "sound", "PNPb003");
    wait_for_state(&pc, AUDIO, true, Some("sound"));
    pc.busctl("get-property", "devices/01_01_00", "Driver").ends(0, "\"sound\"");
    pc.pnpctl("disable 01:01.00").ends(1, "in use by sound");
    pc.pnpctl("set 01:01.00 irq=7").ends(1, "in use by sound");
    pc.pnpctl("disable 01:01.00 --force").ok();
    client.expect(&[PROBED, REMOVED]);
    wait_for_state(&pc, AUDIO, false, None);
    pc.pnpctl("auto 01:01.00").ok();
    client.expect(&[PROBED, REMOVED, PROBED]);
}

#[test]
fn a_driver_needs_no_probe() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("");
    let _clients = [
        Client::named(&pc, HaveNoProbe, "a", "PNPb003"),
        Client::named(&pc, HaveNoInterface, "b", "PNPb02f"),
    ];
    let never_asked = Client::new(&pc, SayNo);
    never_asked.register("c", "PNP80d6", "", &[("probe", false.into())]).unwrap();
    for (device, name) in [(AUDIO, "a"), ("01:01.01", "b"), ("01:02.00", "c")] {
        wait_for_state(&pc, device, true, Some(name));
    }
    never_asked.unregister().unwrap();
    never_asked.expect(&["Remove 01_02_00"]);
}

#[test]
fn a_driver_can_keep_to_some_devices_and_leave_activating_to_others() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("");
    let client = Client::new(&pc, Accept);
    let options = [("addresses", vec![AUDIO].into()), ("activate", false.into())];
    client.register("modest", "ANYDEVS", "", &options).unwrap();
    wait_for_state(&pc, AUDIO, false, None);
    pc.pnpctl("auto").ok();
    wait_for_state(&pc, AUDIO, true, Some("modest"));
    client.expect(&[PROBED]);
}

#[test]
fn a_driver_activates_nothing_that_the_configuration_disables() {
    let pc = Pc::new(EXAMPLE);
    pc.configure("[[device]]\nmatch = 'PNPb003'\ndisable = true");
    let _daemon = pc.start("");
    let client = Client::named(&pc, Accept, "sound", "PNPb0XX");
    client.expect(&["Probe 01_01_01"]);
    wait_for_state(&pc, AUDIO, false, None);
}

#[test]
fn a_bad_registration_is_refused_and_leaves_nothing_behind() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("");
    let client = Client::new(&pc, Accept);
    let (long_name, long_table) = ("n".repeat(65), "PNPb003 ".repeat(1025));
    for (name, ids, card_ids, option, saying) in [
        ("", "PNPb003", "", None, "needs a name"),
        (&long_name, "PNPb003", "", None, "1 to 64"),
        ("a\nb", "PNPb003", "", None, "printable"),
        ("a", "", "", None, "needs an id table"),
        ("a", "-", "", None, "needs an id table"),
        ("a", &long_table, "", None, "at most 1024"),
        ("a", "PNPb003", &long_table, None, "at most 1024"),
        ("a", "PNPb003 PNP05", "", None, "`PNP05` is not an id"),
        ("a", "PNPb003", "PNPG000", None, "`PNPG000` is not an id"),
        ("a", "- PNPb003", "", None, "is not an id"),
        ("a", "PNPb003", "", Some(("timeout", 5u32.into())), "unknown field `timeout`"),
        ("a", "PNPb003", "", Some(("timeout_ms", 0u32.into())), "1 to 600000"),
        ("a", "PNPb003", "", Some(("probe", "no".into())), "key `probe`"),
        ("a", "PNPb003", "", Some(("addresses", vec!["sound"].into())), "not an address"),
    ] {
        let error = client.register(name, ids, card_ids, option.as_slice()).unwrap_err();
        assert!(error.contains("Error.InvalidArgument") && error.contains(saying), "{error}");
    }
    assert!(client.unregister().unwrap_err().contains("NotRegistered"));
    wait_for_state(&pc, AUDIO, false, None);

    client.register("a", "XYZ0001", "", &[]).unwrap();
    let other = Client::new(&pc, Accept);
    assert!(client.register("b", "XYZ0001", "", &[]).unwrap_err().contains("AlreadyExists"));
    assert!(other.register("a", "XYZ0001", "", &[]).unwrap_err().contains("AlreadyExists"));
    assert!(other.unregister().unwrap_err().contains("NotRegistered"));
    let register =
        |number| other.register_at(&format!("/d{number}"), &format!("d{number}"), ["XYZ0001", ""], &[]);
    (2..=256).try_for_each(register).unwrap();
    assert!(register(257).unwrap_err().contains("256 drivers already"));
}
