//! The rows that need the daemon: D-Bus, the commands, the boot parameters and the built-in protocols.

use crate::pc::{EXAMPLE, Pc};

/// A manager's method that answers with an object, such as `cards/01_01`; `/` is none.
fn find(pc: &Pc, call: &str) -> String {
    let call =
        call.replace(" cards/", " /org/pnpd/Pnp1/cards/").replace(" devices/", " /org/pnpd/Pnp1/devices/");
    pc.busctl("call", "", &call).ok().split('"').nth(1).unwrap().replace("/org/pnpd/Pnp1/", "")
}

#[test]
fn find_card_on_the_bus() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("");
    for (arguments, card) in [
        ("XPL0200 /", "cards/01_03"),
        ("XPL0X00 /", "cards/01_01"),
        ("XPL0X00 cards/01_01", "cards/01_02"),
        ("XPL0X00 cards/01_03", "/"),
        ("XPL0301 /", "/"),
    ] {
        assert_eq!(find(&pc, &format!("FindCard so {arguments}")), card, "{arguments}");
    }
    pc.busctl("call", "", "FindCard so XPL /").ends(1, "is not an id");
}

#[test]
fn find_device_on_the_bus() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("");
    for (arguments, device) in [
        ("/ PNP0501 /", "devices/00_0c"),
        ("/ PNP0501 devices/00_0c", "devices/01_03_00"),
        ("/ PNP0501 devices/01_03_00", "/"),
        ("cards/01_03 PNP0501 /", "devices/01_03_00"),
        ("cards/01_01 PNPbXXX devices/01_01_00", "devices/01_01_01"),
        ("cards/01_01 ANYDEVS devices/01_01_01", "/"),
    ] {
        assert_eq!(find(&pc, &format!("FindDevice oso {arguments}")), device, "{arguments}");
    }
}

#[test]
fn the_files_are_properties_too() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("--activate all");
    let get = |property| pc.busctl("get-property", "devices/01_01_01", property).ok().trim().to_owned();
    assert_eq!(get("Name"), r#"s "Game port""#);
    assert_eq!(get("Ids"), r#"as 2 "XPL0302" "PNPb02f""#);
    assert_eq!(get("Resources"), r#"a(sutt) 1 "io" 0 512 519"#);
    assert!(get("Options").contains(r#""max" t 520"#), "{}", get("Options"));
    for (command, saying) in [("show", "Game port"), ("show", "PNPb02f"), ("options", "port 0x200-0x208")] {
        pc.pnpctl(&format!("{command} 01:01.01")).ends(0, saying);
    }
    assert_eq!(pc.resources("01:01.01"), "io 0x200-0x207");
}

#[test]
fn the_commands_work_without_the_files() {
    let methods = ["Auto", "Manual us 2 dynamic", "Disable", "Manual us 2 static"];
    let commands = ["auto 00:0f", "manual 00:0f 2 dynamic", "disable 00:0f", "manual 00:0f 2 static"];
    for requests in [methods, commands] {
        let pc = Pc::new(EXAMPLE);
        let daemon = pc.start("");
        for (request, start) in requests.into_iter().zip(["io 0x3f0", "io 0x370", "DISABLED", "DISABLED"]) {
            if requests == methods {
                pc.busctl("call", "devices/00_0f", request)
            } else {
                pc.pnpctl(request)
            }
            .ok();
            assert!(pc.resources("00:0f").starts_with(start), "{request}");
        }
        daemon.stop();
        pc.reboot();
        let _daemon = pc.start("");
        assert!(pc.resources("00:0f").starts_with("io 0x370"));
    }
}

#[test]
fn boot_parameters_reserve() {
    let pc = Pc::new(
        r#"version = 1
        [[card]]
        id = "XPL0001"
        [[card.device]]
        ids = "XPL0001"
        options = """
        port 0x100-0x120, align 0xf, size 16
        Memory 0xd0000-0xd8000, align 0x4000, size 0x4000, 8-bit
        irq 5,10,11
        dma 0,1,3 8-bit
        """"#,
    );
    pc.write(
        "proc/cmdline",
        "ro pnp_reserve_irq=5,10 pnp_reserve_dma=1,3 pnp_reserve_io=0x100,16,0x120,1 \
         pnp_reserve_mem=0xd0000,0x4000,0xd8000,0x4000\n",
    );
    let _daemon = pc.start_trapped("");
    for (kind, values) in [("irq", "5 10"), ("dma", "1 3"), ("io", "0x100 0x120"), ("mem", "0xd0000 0xd8000")]
    {
        for value in values.split(' ') {
            let reason = format!("reserved in pnp_reserve_{kind} on the kernel command line");
            pc.pnpctl(&format!("set 01:01.00 {kind}={value}")).ends(1, &reason);
        }
    }
    pc.pnpctl("auto").ok();
    assert_eq!(pc.resources("01:01.00"), "io 0x110-0x11f, mem 0xd4000-0xd7fff, irq 11, dma 0");
}

#[test]
fn the_three_protocols_are_built_in() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("");
    assert_eq!(["00:0f", "01:01.00"].map(|at| pc.device(at)["protocol"].clone()), ["pnpbios", "isapnp"]);

    let pc = Pc::new(
        "version = 1\n[[host.device]]\naddress = '00:05'\nids = 'PNP0400'\noptions = 'port 0x378, size 8'",
    );
    let _daemon = pc.start("");
    pc.pnpctl("auto 00:05").ok();
    assert_eq!(pc.device("00:05")["protocol"], "kernel");
    assert_eq!(pc.resources("00:05"), "io 0x378-0x37f");
}
