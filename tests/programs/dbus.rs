//! The objects, as `busctl` sees them.

use serde_json::{Value, json};

use crate::pc::{Background, EXAMPLE, Pc, Ran};

const XML: &str = include_str!("../../dbus/org.pnpd.Pnp1.xml");
const AUDIO: &str = "devices/01_01_00";

/// The elements of one interface, without comments.
fn elements<'a>(xml: &'a str, interface: &str) -> Vec<&'a str> {
    let lines = xml
        .lines()
        .map(str::trim)
        .skip_while(|line| !line.contains(&format!("name=\"org.pnpd.Pnp1.{interface}\"")));
    lines
        .take_while(|line| *line != "</interface>")
        .filter(|line| line.starts_with('<') && !line.starts_with("<!--"))
        .collect()
}

fn property(pc: &Pc, object: &str, name: &str) -> Value {
    pc.busctl("--json=short get-property", object, name).json()["data"].take()
}

#[test]
fn the_xml_matches_the_code() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("");
    for (interface, object) in
        [("Manager", ""), ("Card", "/cards/01_01"), ("Device", "/devices/00_0f"), ("Bios", "/bios")]
    {
        let words = format!("--user --xml-interface introspect org.pnpd.Pnp1 /org/pnpd/Pnp1{object}");
        let served = Ran::of(&mut pc.command("busctl", &words));
        assert!(elements(XML, interface).len() > 5);
        assert_eq!(elements(XML, interface), elements(served.ok(), interface));
    }
}

#[test]
fn the_object_manager_lists_every_object() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("");
    let words = "--user --json=short call org.pnpd.Pnp1 /org/pnpd/Pnp1 org.freedesktop.DBus.ObjectManager GetManagedObjects";
    let answer = Ran::of(&mut pc.command("busctl", words)).json();
    let objects = answer["data"][0].as_object().unwrap();
    let paths = objects.keys().map(|path| path.trim_start_matches("/org/pnpd/Pnp1/"));
    assert_eq!(
        paths.filter(|path| !["cards", "devices"].contains(path)).collect::<Vec<_>>().join(" "),
        "bios cards/01_01 cards/01_02 cards/01_03 devices/00_0c devices/00_0f \
         devices/01_01_00 devices/01_01_01 devices/01_02_00 devices/01_03_00"
    );
    let card = &objects["/org/pnpd/Pnp1/cards/01_01"]["org.pnpd.Pnp1.Card"];
    assert_eq!((&card["Id"]["data"], &card["Serial"]["data"]), (&json!("XPL0300"), &json!(1001)));
    assert_eq!(card["Devices"]["data"][1], "/org/pnpd/Pnp1/devices/01_01_01");
    assert_eq!(card["ResourceData"]["data"].as_array().unwrap()[..4], [0x62, 0x0c, 0x03, 0x00]);
}

#[test]
fn options_are_structured() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("");
    let sets = property(&pc, AUDIO, "Options");
    assert_eq!((&sets[1][0], &sets[1][1]), (&json!(2), &json!("acceptable")));
    let keys = |descriptor: &Value, keys: &str| {
        keys.split(' ').map(|key| descriptor[key]["data"].clone()).collect::<Value>()
    };
    assert_eq!(
        keys(&sets[1][2][1], "kind index min max step size decode_bits"),
        json!(["io", 1, 0x300, 0x330, 0x30, 2, 16])
    );
    assert_eq!(keys(&sets[1][2][5], "kind index values"), json!(["dma", 1, [5, 6, 7]]));
    let independent = property(&pc, "devices/01_02_00", "Options");
    assert_eq!((&independent[0][0], keys(&independent[0][2][0], "decode_bits")), (&json!(0), json!([10])));
    assert_eq!(pc.pnpctl("options --json 01:01.00").json()[1]["descriptors"][5]["values"], json!([5, 6, 7]));
}

#[test]
fn configure_takes_the_keys_of_a_device_entry_in_any_integer_type() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("");
    let keys = "4 io aq 1 0x240 irq y 10 dma as 2 any 7 dry_run b";
    let answer =
        r#"a(sutt) 6 "io" 0 576 591 "io" 1 816 817 "io" 2 904 907 "irq" 0 10 10 "dma" 0 1 1 "dma" 1 7 7"#;
    assert_eq!(pc.busctl("call", AUDIO, &format!("Configure a{{sv}} {keys} true")).ok().trim(), answer);
    assert_eq!(property(&pc, AUDIO, "Active"), false);
    assert_eq!(pc.busctl("call", AUDIO, &format!("Configure a{{sv}} {keys} false")).ok().trim(), answer);
    assert_eq!(property(&pc, AUDIO, "Resources")[3], json!(["irq", 0, 10, 10]));
    assert_eq!(property(&pc, AUDIO, "Option"), 2);
}

#[test]
fn errors_have_names() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("");
    let call = |object: &str, method: &str, arguments: &str| {
        let words = format!(
            "--session --print-reply --dest=org.pnpd.Pnp1 /org/pnpd/Pnp1{object} org.pnpd.Pnp1.{method} {arguments}"
        );
        Ran::of(&mut pc.command("dbus-send", &words))
    };
    call("/devices/01_01_00", "Device.Manual", "uint32:9 string:dynamic")
        .ends(1, "org.pnpd.Pnp1.Error.NoSuchOption:");
    call("/devices/01_01_00", "Device.Manual", "uint32:1 string:soon")
        .ends(1, "org.pnpd.Pnp1.Error.InvalidArgument:");
    call("/devices/00_0c", "Device.Disable", "").ends(1, "org.pnpd.Pnp1.Error.NotSupported:");
    call("", "Manager.UnregisterDriver", "objpath:/a").ends(1, "org.pnpd.Pnp1.Error.NotRegistered:");
    pc.pnpctl("set 01:02.00 irq=5").ok();
    call("/devices/01_01_00", "Device.Manual", "uint32:1 string:dynamic")
        .ends(1, "org.pnpd.Pnp1.Error.Conflict:");
}

#[test]
fn a_wrong_key_is_an_error_that_names_it() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("");
    for (keys, saying) in [
        ("1 irk u 5", "key `irk`: unknown field"),
        ("1 irq u 16", "key `irq`: there is no IRQ 16"),
        ("1 irq d 5.0", "key `irq`: expected a boolean, an integer"),
        ("1 dry_run s yes", "key `dry_run`"),
        ("1 registers a{yy} 1 2 1", "registers below 0x20"),
        ("2 irq u 5 disable b true", "`disable` cannot go with values"),
    ] {
        pc.busctl("call", AUDIO, &format!("Configure a{{sv}} {keys}")).ends(1, saying);
    }
    pc.busctl("call", "", "Activate aoa{sv} 0 1 hurry b true").ends(1, "key `hurry`");
    pc.busctl("call", "", "Activate aoa{sv} 1 /org/pnpd/Pnp1/devices/01_09_00 0")
        .ends(1, "there is no device 01:09.00");
    assert_eq!(pc.resources("01:01.00"), "DISABLED");
}

#[test]
fn a_change_is_one_signal_with_the_properties_that_changed() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("");
    let signals = Background::start(&mut pc.command("dbus-monitor", "--session member=PropertiesChanged"));
    let monitor = Background::start(&mut pc.client("monitor"));
    signals.wait_for("NameLost");
    monitor.wait_for("Watching");
    pc.busctl("call", "devices/01_01_01", "Auto").ok();
    monitor.wait_for("changed  01:01.01  Game port  active  io 0x200\n");
    signals.wait_for("uint64 519");
    signals.wait_for("\"Active\"");
    let heard = signals.output();
    assert!(heard.matches("PropertiesChanged").count() == 1 && !heard.contains("Options"), "{heard}");
}

#[test]
fn the_apm_table_is_published() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("");
    assert_eq!(pc.busctl("call", "bios", "GetApmIdTable").ok(), "a(sq) 2 \"PNP0700\" 512 \"PNP0501\" 1024\n");
    assert_eq!(
        (property(&pc, "devices/00_0c", "ApmId"), property(&pc, AUDIO, "ApmId")),
        (json!(0x400), json!(-1))
    );
    assert_eq!(
        pc.pnpctl("list --json").json()["bios"]["apm_ids"][0],
        json!({"id": "PNP0700", "apm_id": 0x200})
    );
    pc.pnpctl("apm").ends(0, "0x0400  serial port 0");
    pc.pnpctl("bios").ends(0, "0Bh get APM id table: supported");

    let pc = Pc::new("[bios]\napm_behaviour = 'not-supported'");
    let _daemon = pc.start("");
    pc.busctl("call", "bios", "GetApmIdTable").ends(1, "not supported");
    assert_eq!(pc.pnpctl("list --json").json()["bios"].get("apm_ids"), Some(&Value::Null));
}
