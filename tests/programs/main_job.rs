//! Finding cards through real `ioperm`, `in` and `out`, and activating them.

use nix::{errno::Errno, sys::signal::Signal};
use pnpd::internals::simulator::isa::{CardState, Faults, Report};
use serde_json::{Value, json};

use crate::{
    pc::{EXAMPLE, Pc, Ran},
    trap::Trap,
};

const AUDIO: &str = "io 0x220-0x22f, io 0x330-0x331, io 0x388-0x38b, irq 5, dma 1, dma 5";

fn assert_unharmed(report: &Report) {
    assert_eq!((report.faults, report.resets, report.hung_at), (Faults::default(), 0, None));
    assert!(report.cards.iter().all(|card| card.state == CardState::WaitForKey));
    assert_eq!(report.touched, [0x273, 0x279, 0xa79].into());
    assert!(report.granted.is_empty());
}

#[test]
fn one_shot_activates_every_card_on_real_ports() {
    let ran = Pc::new(EXAMPLE).oneshot_trapped("--activate all --json");
    assert!(ran.status.success(), "{}", ran.stderr);
    assert_unharmed(&ran.report);
    let audio = &ran.report.cards[0].devices[0];
    assert_eq!(
        (audio.active, &audio.io[..4], audio.irq, audio.dma),
        (true, &[0x220, 0x330, 0x388, 0][..], [5, 0], [1, 5])
    );
    assert!(ran.report.cards.iter().flat_map(|card| &card.devices).all(|device| device.active));

    let json: Value = serde_json::from_str(&ran.stdout).unwrap();
    let pick = |value: &Value, keys: &str| keys.split(' ').map(|key| value[key].clone()).collect::<Value>();
    assert_eq!(
        pick(&json["cards"][0], "address id serial name"),
        json!(["01:01", "XPL0300", 1001, "Example sound card"])
    );
    assert_eq!(
        pick(&json["devices"][0], "address protocol card ids name active problem"),
        json!(["01:01.00", "isapnp", "01:01", ["XPL0301", "PNPb003"], "Audio", true, null])
    );
    assert_eq!(
        json["devices"][0]["resources"][0],
        json!({"kind": "io", "index": 0, "first": 544, "last": 559})
    );
    assert_eq!(json.get("bios"), Some(&Value::Null));
}

#[test]
fn busctl_activates_a_device_and_it_outlasts_the_daemon() {
    let pc = Pc::new(EXAMPLE);
    let daemon = pc.start_trapped("");
    assert_eq!(daemon.report().device_writes, 0);
    pc.busctl("call", "devices/01_01_00", "Auto").ok();
    assert_eq!(pc.resources("01:01.00"), AUDIO);
    let writes = daemon.report().device_writes;
    pc.busctl("call", "devices/01_01_00", "Manual us 1 dynamic").ok();
    daemon.signal(Signal::SIGTERM);
    let first = daemon.wait();
    assert!(first.status.success() && first.report.cards[0].devices[0].active);

    let daemon = pc.start_trapped("");
    assert_eq!(pc.resources("01:01.00"), AUDIO);
    assert_eq!(
        (daemon.report().device_writes, daemon.report().isolation_reads),
        (writes, first.report.isolation_reads)
    );
    assert_unharmed(&daemon.report());
}

#[test]
fn without_port_access_the_cause_and_the_cure_are_named() {
    for (errno, lockdown, saying) in [
        (Errno::EPERM, "[none] integrity", "CAP_SYS_RAWIO"),
        (Errno::ENOSYS, "", "CONFIG_X86_IOPL_IOPERM"),
        (Errno::EPERM, "none [integrity]", "lockdown (integrity); turn Secure Boot off"),
    ] {
        let pc = Pc::new(EXAMPLE);
        pc.write("sys/kernel/security/lockdown", lockdown);
        let trap = Trap::new(&pc.cards).refusing(errno);
        let ran = pc.oneshot_under(&trap, "--json");
        assert!(ran.status.code() == Some(1) && ran.stderr.contains(saying), "{ran:#?}");
        assert!(ran.stdout.contains(r#""code": "no-port-access""#));
        let _daemon = pc.start_under(&trap, "");
        pc.pnpctl("list").ends(0, saying);
    }
}

#[test]
fn a_mistake_in_the_configuration_touches_no_port() {
    let pc = Pc::new(EXAMPLE);
    pc.write("etc/pnpd/conf.d/irq.toml", "\nreserve_irq = [16]");
    let ran = pc.oneshot_trapped("--activate all");
    assert!(
        ran.status.code() == Some(2) && ran.stderr.contains("conf.d/irq.toml:2:16: there is no IRQ 16"),
        "{ran:#?}"
    );
    assert_eq!(ran.accesses, 0);
    Ran::of(&mut pc.simulator("--check")).ends(2, "irq.toml:2:16");
    pc.write("etc/pnpd/conf.d/irq.toml", "reserve_irq = [15]");
    Ran::of(&mut pc.simulator("--check")).ends(0, "valid");
}

#[test]
fn a_device_that_is_left_out_gives_status_3_and_its_reason_everywhere() {
    let pc = Pc::new(EXAMPLE);
    pc.configure("\nreserve_irq = [5, 7, 9, 10]");
    let reason = "reserved in pnpd.toml line 2";
    let ran = pc.oneshot("--activate all");
    assert!(ran.code == Some(3) && ran.stdout.contains(reason) && ran.stderr.contains(reason), "{ran:#?}");
    let daemon = pc.start("");
    pc.busctl("call", "devices/01_01_00", "Auto").ends(1, reason);
    daemon.wait_for(reason);
    pc.pnpctl("auto xpl0301").ends(3, reason);
    pc.pnpctl("show 01:01.00").ends(0, reason);
    assert_eq!(pc.device("01:01.00")["problem"]["code"], "conflict");
}

#[test]
fn a_reload_applies_new_settings_and_a_bad_one_keeps_the_old() {
    let pc = Pc::new(EXAMPLE);
    let daemon = pc.start("");
    pc.configure("reserve_irq = 10\n[[device]]\nmatch = 'PNPb003'\nirq = 7");
    daemon.signal(Signal::SIGHUP);
    daemon.wait_for("was reloaded");
    assert_eq!(pc.resources("01:01.00"), AUDIO.replace("irq 5", "irq 7"));
    pc.configure("reserve_irq = [");
    pc.pnpctl("reload").ends(2, "pnpd.toml:1:");
    pc.pnpctl("set 01:02.00 irq=10").ends(1, "reserved in pnpd.toml line 1");
}

#[test]
fn a_second_daemon_stands_back() {
    let pc = Pc::new(EXAMPLE);
    let _first = pc.start_trapped("");
    let second = pc.oneshot_trapped("--activate all");
    assert!(
        second.status.code() == Some(1) && second.stderr.contains("another pnpd is running"),
        "{second:#?}"
    );
    assert_eq!(second.accesses, 0);
}

#[test]
fn without_a_daemon_pnpctl_says_how_to_start_one() {
    let pc = Pc::new(EXAMPLE);
    pc.pnpctl("list").ends(1, "pnpd --user --simulate");
    pc.bus();
    Ran::of(&mut pc.command(env!("CARGO_BIN_EXE_pnpctl"), "list")).ends(1, "systemctl start pnpd");
}
