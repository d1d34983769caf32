//! `pnpctl bind` and what `pnpctl show` says about drivers. Every program that it runs is a recording script.

mod modules;

use std::{fs, os::unix::fs::symlink, process::Command};

use nix::sys::signal::Signal;
use serde_json::json;

use crate::pc::{Background, EXAMPLE, Notices, Pc, Ran, eventually};

const SB16: &str = "modprobe snd-sb16 isapnp=0 port=0x220 mpu_port=0x330 irq=5 dma8=1 dma16=5";

/// Two sound cards with a wavetable each.
fn two_awes() -> String {
    let card = |serial| {
        format!(
            "[[card]]\nid = 'CTL00e4'\nserial = {serial}\n[[card.device]]\nids = 'CTL0045'\noptions = '''\n\
             port 0x220-0x240, align 0x1f, size 16\nport 0x300-0x330, align 0x2f, size 2\n\
             irq 5,10\ndma 1,3 8-bit\ndma 5,7 16-bit'''\n\
             [[card.device]]\nids = 'CTL0022'\noptions = 'port 0x620-0x640, align 0x1f, size 4'\n"
        )
    };
    format!("version = 1\n{}{}", card(1), card(2))
}

/// A machine whose kernel has these modules, as both the simulated daemon and the binder see it.
fn machine(file: &str, modules: &[&str]) -> Pc {
    let pc =
        Pc::new(&file.replacen("version = 1\n", &format!("version = 1\n[host]\nmodules = {modules:?}\n"), 1));
    let list: String = modules.iter().map(|module| format!("kernel/{module}.ko:\n")).collect();
    pc.write("lib/modules/6.1.0/modules.dep", list);
    pc.write("calls", "");
    fs::create_dir(pc.path("bin")).unwrap();
    for program in ["modprobe", "up", "down"] {
        symlink(
            concat!(env!("CARGO_MANIFEST_DIR"), "/tests/programs/binder/record.sh"),
            pc.path("bin").join(program),
        )
        .unwrap();
    }
    pc
}

/// With nothing else in its PATH, it cannot reach the real `modprobe`.
fn binder(pc: &Pc, words: &str) -> Command {
    let mut command = pc.client(&format!("bind --root . {words}"));
    command.env("PATH", pc.path("bin"));
    command
}

fn start(pc: &Pc) -> Background {
    Background::until_ready(binder(pc, ""))
}

fn calls(pc: &Pc) -> Vec<String> {
    fs::read_to_string(pc.path("calls")).unwrap().lines().map(str::to_owned).collect()
}

#[track_caller]
fn wait_for_driver(pc: &Pc, device: &str, driver: Option<&str>) {
    eventually(&format!("{device} has {driver:?}"), || {
        let device = pc.device(device);
        [&device["driver"], &device["used_by"]] == [&json!(driver); 2]
    });
}

#[test]
fn the_daemon_activates_before_there_is_a_bus_and_only_for_drivers_that_the_kernel_has() {
    let report = machine(&two_awes(), &["snd_sbawe"]).oneshot("--json").json();
    assert!(report["devices"].as_array().unwrap().iter().all(|device| device["active"] == true));
    let report = machine(EXAMPLE, &["ne", "8250"]).oneshot("--json").json();
    let active = report["devices"].as_array().unwrap().iter().filter(|device| device["active"] == true);
    let active: Vec<_> = active.map(|device| json!([device["address"], device["binding"]["name"]])).collect();
    assert_eq!(json!(active), json!([["00:0c", null], ["01:02.00", "ne"], ["01:03.00", "serial"]]));
}

#[test]
fn show_prints_the_line_the_blaster_string_and_what_the_kernel_has() {
    let pc = machine(EXAMPLE, &["8250"]);
    let _daemon = pc.start("");
    let idle = pc.pnpctl("show 01:01.00");
    ["snd-sb16 (this kernel lacks it)", "port={io0}", "`pnpctl auto 01:01.00`"]
        .iter()
        .for_each(|text| idle.ends(0, text));
    assert_eq!(pc.device("01:01.00").get("blaster"), Some(&json!(null)));
    pc.pnpctl("auto 01:01.00").ok();
    pc.pnpctl("show 01:01.00").ends(0, SB16);
    pc.pnpctl("show 01:01").ends(0, "BLASTER=A220 I5 D1 H5 P330 T6");
    let modem = pc.pnpctl("show 01:03.00");
    modem.ends(0, "serial (this kernel has it)");
    modem.ends(0, "setserial /dev/ttyS1 port 0x2f8 irq 3 ");
    let mut binding = pc.device("01:01.00")["binding"].take();
    assert!(binding["template"].take().as_str().unwrap().contains("{dma0}"));
    assert_eq!(
        binding,
        json!({"name": "snd-sb16", "method": "module", "devices": ["01:01.00"], "available": false,
               "command": SB16, "obstacle": null, "template": null})
    );
}

#[test]
fn a_device_that_was_activated_for_a_missing_program_is_switched_off_again() {
    let pc = machine(EXAMPLE, &[]);
    pc.configure("[[driver]]\nmatch = 'PNPb003'\ncommand = ['absent']");
    let daemon = pc.start("--activate none");
    start(&pc).wait_for("01:01.00: cannot run absent: No such file");
    daemon.wait_for("active on io 0x220");
    assert_eq!(pc.resources("01:01.00"), "DISABLED");
}

#[test]
fn commands_come_from_the_binders_own_files_and_follow_a_reload() {
    let pc = machine(EXAMPLE, &[]);
    let entry = |words| {
        format!(
            "[[driver]]\nmatch = 'PNPb003'\ncommand = ['up', {words}]\nremove_command = ['down', '{{id}}']"
        )
    };
    pc.configure(&entry("'the daemon says so'"));
    pc.write("own.toml", entry("'{io0}', '$(up) > x; *'"));
    let _daemon = pc.start("");
    let mut command = binder(&pc, "--config own.toml");
    let notices = Notices::of(&mut command);
    let running = Background::start(&mut command);
    notices.wait_for("READY=1").unwrap();
    assert_eq!(calls(&pc), ["up 0x220 $(up) > x; *"]);
    let reload = |text: &str| {
        pc.write("own.toml", text);
        running.signal(Signal::SIGHUP);
        notices.wait_for("RELOADING=1").and(notices.wait_for("READY=1")).unwrap();
        calls(&pc).split_off(1)
    };
    assert_eq!(reload("[[driver"), [""; 0]);
    running.wait_for("the old entries stay: own.toml:1:");
    assert_eq!(reload(&entry("'{io0}', '$(up) > x; *'")), [""; 0]);
    assert_eq!(reload(&entry("'{irq0}'")), ["down XPL0301", "up 5"]);
    assert_eq!(pc.device("01:01.00")["driver"], "up");
    assert_eq!(reload(""), ["down XPL0301", "up 5", "down XPL0301"]);
    wait_for_driver(&pc, "01:01.00", None);

    pc.write("own.toml", "[[driver]]\nmatch = 'PNPb003'\ncommand = ['up', '{io}']");
    Ran::of(&mut binder(&pc, "--config own.toml")).ends(2, "own.toml:3:18");
}

#[test]
fn it_waits_for_the_bus_and_the_daemon_and_registers_again_after_a_restart() {
    let pc = machine(EXAMPLE, &["ne"]);
    pc.configure("[[driver]]\nmatch = 'PNPb003'\ncommand = ['up']");
    let binder = start(&pc);
    let daemon = pc.start_trapped("");
    wait_for_driver(&pc, "01:01.00", Some("up"));
    wait_for_driver(&pc, "01:02.00", Some("ne"));
    pc.pnpctl("disable 01:02.00 --force").ok();
    binder.wait_for("released");
    daemon.signal(Signal::SIGTERM);
    daemon.wait();
    let _daemon = pc.start_trapped("");
    wait_for_driver(&pc, "01:01.00", Some("up"));
    assert_eq!(calls(&pc).len(), 3, "{:?}", calls(&pc));
    assert_eq!(pc.resources("01:02.00"), "DISABLED");
}

#[test]
fn with_activate_none_it_takes_only_what_others_activate() {
    let pc = machine(EXAMPLE, &["snd-sb16"]);
    pc.configure("activate = 'none'");
    let _daemon = pc.start("");
    let _binder = start(&pc);
    assert_eq!((calls(&pc).len(), &*pc.resources("01:01.00")), (0, "DISABLED"));
    pc.pnpctl("auto 01:01.00").ok();
    wait_for_driver(&pc, "01:01.00", Some("snd-sb16"));
    assert_eq!(calls(&pc), [SB16]);
}

#[test]
fn only_the_daemon_may_call_it() {
    let pc = machine(EXAMPLE, &["snd-sb16"]);
    let _daemon = pc.start("");
    let running = start(&pc);
    let names = Ran::of(&mut pc.command("busctl", "--user list --unique --no-legend"));
    let is_binder = |line: &&str| line.split_whitespace().nth(1) == Some(&running.pid().to_string());
    let name = names.ok().lines().find(is_binder).unwrap().split(' ').next().unwrap();
    let words = format!(
        "--user call {name} /org/pnpd/Bind/1 org.pnpd.Pnp1.Driver Remove o /org/pnpd/Pnp1/devices/01_01_00"
    );
    Ran::of(&mut pc.command("busctl", &words)).ends(1, "only pnpd may call");
    assert_eq!(calls(&pc), [SB16]);
}

#[test]
fn a_dry_run_changes_nothing() {
    let pc = machine(EXAMPLE, &["snd-sb16"]);
    let _daemon = pc.start("--activate none");
    let ran = Ran::of(&mut binder(&pc, "--dry-run"));
    ran.ends(0, &format!("01:01.00  {SB16}\n"));
    ran.ends(0, "01:02.00  nothing: this kernel lacks the ne driver");
    assert_eq!(Ran::of(&mut binder(&pc, "--dry-run --json")).json()[0]["command"], SB16);
    assert_eq!((calls(&pc).len(), &*pc.resources("01:01.00")), (0, "DISABLED"));
}

#[test]
fn a_modem_gets_a_spare_tty_under_the_root() {
    let pc = machine(EXAMPLE, &["8250"]);
    let tty = |line: u8, chip: &str, port: &str, irq: &str| {
        for (file, value) in [("type", chip), ("port", port), ("irq", irq)] {
            pc.write(&format!("sys/class/tty/ttyS{line}/{file}"), format!("{value}\n"));
        }
    };
    let rehearsal = || Ran::of(&mut binder(&pc, "--dry-run"));
    let _daemon = pc.start("");
    tty(0, "4", "0x3F8", "4");
    tty(1, "4", "0xE000", "17");
    rehearsal().ends(0, "8250.nr_uarts");
    tty(2, "0", "0x3E8", "4");
    tty(10, "0", "0x0", "0");
    rehearsal().ends(0, "setserial /dev/ttyS10 port 0x2f8 irq 3 ");
    tty(1, "4", "0x2F8", "5");
    rehearsal().ends(0, "run `setserial /dev/ttyS1 irq 3`");

    // A plain file refuses the ioctl, which is as far as a test can go.
    tty(1, "0", "0x2F8", "3");
    pc.write("dev/ttyS1", "");
    let running = start(&pc);
    running.wait_for("01:03.00: cannot set up /dev/ttyS1: Inappropriate ioctl");
    tty(1, "4", "0x2F8", "3");
    running.signal(Signal::SIGHUP);
    wait_for_driver(&pc, "01:03.00", Some("serial"));
    running.wait_for("01:03.00: it is /dev/ttyS1");
    assert_eq!((&pc.device("00:0c")["driver"], calls(&pc).len()), (&json!(null), 0));
}
