//! Loading and unloading modules.

use super::*;
use crate::drivers::client::{Client, Conduct};

#[test]
fn a_module_is_loaded_once_for_two_cards_and_unloaded_with_the_last() {
    let pc = machine(&two_awes(), &["snd-sb16", "snd-sbawe"]);
    let _daemon = pc.start("");
    let binder = start(&pc);
    let load =
        "modprobe snd-sbawe isapnp=0,0 port=0x220,0x240 mpu_port=0x330,0x300 irq=5,10 dma8=1,3 dma16=5,7";
    assert_eq!(calls(&pc), [load]);
    for device in ["01:01.00", "01:01.01", "01:02.00", "01:02.01"] {
        assert_eq!(pc.device(device)["driver"], "snd-sbawe");
    }
    assert_eq!(pc.device("01:02.00")["blaster"], "A240 I10 D3 H7 P300 E640 T6");
    pc.pnpctl("disable 01:02.00 --force").ok();
    binder.wait_for("01:02.00: released");
    assert_eq!(calls(&pc), [load]);
    pc.pnpctl("disable 01:01.00 --force").ok();
    binder.wait_for("01:01.00: released");
    ["01:01.01", "01:02.01"].iter().for_each(|wavetable| wait_for_driver(&pc, wavetable, None));
    assert_eq!(calls(&pc), [load, "modprobe -r snd-sbawe"]);
    assert_eq!(pc.resources("01:01.00"), "DISABLED");
}

#[test]
fn a_module_follows_a_card_that_is_forced_to_move_and_outlasts_the_binder() {
    let pc = machine(EXAMPLE, &["snd-sb16"]);
    let _daemon = pc.start("");
    let binder = start(&pc);
    pc.pnpctl("set 01:01.00 irq=7 --force").ok();
    binder.wait_for("irq=7");
    wait_for_driver(&pc, "01:01.00", Some("snd-sb16"));
    assert_eq!(binder.stop(), Some(0));
    assert_eq!(calls(&pc), [SB16, "modprobe -r snd-sb16", &SB16.replace("irq=5", "irq=7")]);
    // The kernel lacks the other drivers.
    assert_eq!([pc.resources("01:02.00"), pc.resources("01:03.00")], ["DISABLED"; 2]);
}

#[test]
fn a_module_that_was_loaded_first_counts_only_with_the_right_numbers() {
    let pc = machine(EXAMPLE, &["snd-sb16", "ne"]);
    let set = |name: &str, value: &str| pc.write(&format!("sys/module/snd_sb16/parameters/{name}"), value);
    [("isapnp", "N,N,Y\n"), ("port", "608,544,1\n"), ("irq", "5,7,65535\n")]
        .iter()
        .for_each(|(name, value)| set(name, value));
    pc.write("sys/module/ne/initstate", "live");
    let _daemon = pc.start("");
    set("mpu_port", "768,816,1\n");
    let running = start(&pc);
    running.wait_for(
        "01:01.00: snd-sb16 is loaded already, but with irq=7 in place of 5; run `modprobe -r snd-sb16`",
    );
    running.wait_for("01:02.00: ne is loaded already, but has not taken this device");
    wait_for_driver(&pc, "01:01.00", None);
    Ran::of(&mut binder(&pc, "--dry-run")).ends(0, "irq=7 in place of 5");

    set("irq", "7,5,65535\n");
    fs::remove_dir_all(pc.path("sys/module/ne")).unwrap();
    running.signal(Signal::SIGHUP);
    wait_for_driver(&pc, "01:01.00", Some("snd-sb16"));
    wait_for_driver(&pc, "01:02.00", Some("ne"));
    pc.pnpctl("disable 01:01.00 --force").ok();
    running.wait_for("01:01.00: released");
    assert!(matches!(&calls(&pc)[..], [only] if only.starts_with("modprobe ne io=")), "{:?}", calls(&pc));
}

#[test]
fn a_driver_that_holds_the_ports_with_another_irq_is_reported() {
    let pc = machine(EXAMPLE, &["snd-sb16"]);
    pc.write("sys/module/snd_sb16/parameters/irq", "10,65535");
    let _daemon = pc.start_trapped("");
    // A claim under the very name of a binding must not pass for a probe that is still under way.
    pc.write("proc/ioports", "0220-022f : snd-sb16\n");
    start(&pc).wait_for("with irq=10 in place of 5");
    assert_eq!((&pc.device("01:01.00")["used_by"], calls(&pc).len()), (&json!("snd-sb16"), 0));
}

#[test]
fn a_failing_command_declines_with_its_message_and_runs_once_for_all_its_devices() {
    let pc = machine(&two_awes(), &["snd-sbawe"]);
    pc.write("complaint", "modprobe: ERROR: No such device\n");
    let daemon = pc.start("");
    let _binder = start(&pc);
    daemon.wait_for("modprobe failed (exit status: 1): modprobe: ERROR: No such device");
    assert_eq!(calls(&pc).len(), 1);
    ["01:01.00", "01:01.01", "01:02.00", "01:02.01"]
        .iter()
        .for_each(|device| wait_for_driver(&pc, device, None));
}

#[test]
fn a_card_that_another_driver_has_is_kept_from_the_module() {
    let pc = machine(&two_awes(), &["snd-sbawe"]);
    let _daemon = pc.start("");
    let other = Client::new(&pc, Conduct::Accept);
    other.register("other", "CTL0045", "", &[("addresses", vec!["01:01.00"].into())]).unwrap();
    wait_for_driver(&pc, "01:01.00", Some("other"));
    start(&pc).wait_for("01:01.01: it goes with 01:01.00, which is in use by other");
    assert_eq!(calls(&pc), ["modprobe snd-sbawe isapnp=0 port=0x240 mpu_port=0x300 irq=10 dma8=3 dma16=7"]);
    wait_for_driver(&pc, "01:01.01", None);
}
