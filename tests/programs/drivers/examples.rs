//! The programs in `examples/`.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use nix::errno::Errno;
use serde_json::Value;

use super::{AUDIO, wait_for_state};
use crate::{
    pc::{Background, EXAMPLE, Pc, Ran, eventually},
    trap::Trap,
};

/// `cargo test --test programs` builds no examples, so one that is lying about may be out of date.
fn example(name: &str) -> PathBuf {
    let directory = Path::new(env!("CARGO_BIN_EXE_pnpd")).parent().unwrap();
    let profile = directory.file_name().and_then(|name| name.to_str()).filter(|name| *name != "debug");
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(env!("CARGO_MANIFEST_DIR"));
    cargo.args(["build", "--offline", "--message-format=json-render-diagnostics", "--example", name]);
    cargo.args(["--profile", profile.unwrap_or("test"), "--target-dir"]).arg(directory.parent().unwrap());
    let executable = |line| Some(serde_json::from_str::<Value>(line).ok()?["executable"].as_str()?.into());
    Ran::of(&mut cargo).ok().lines().rev().find_map(executable).expect("cargo named no program")
}

#[test]
fn the_sound_blaster_driver_reads_the_dsp_version() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start_trapped("");
    let driver = Trap::new(&pc.cards).spawn(&pc.command(example("sound_blaster"), "--user"));
    wait_for_state(&pc, AUDIO, true, Some("sound-blaster"));
    assert_eq!(driver.stdout(), "/org/pnpd/Pnp1/devices/01_01_00: DSP version 4.13 at 0x220\n");
    pc.pnpctl("set 01:01.00 io=0x260 --force").ok();
    eventually("it follows the card", || driver.stdout().ends_with("4.13 at 0x260\n"));
    wait_for_state(&pc, AUDIO, true, Some("sound-blaster"));
    assert!(driver.stdout().contains("removed"));
    let report = driver.report();
    assert_eq!(report.faults, Default::default());
    assert!(report.touched.contains(&0x26c) && !report.granted.contains(&0x26c));
}

#[test]
fn the_sound_blaster_driver_declines_without_a_dsp_or_without_ports() {
    for (has_ports, saying) in [(true, "no DSP answers at 0x220"), (false, "CAP_SYS_RAWIO")] {
        let pc = Pc::new(&EXAMPLE.replace("dsp_version", "# dsp_version"));
        let daemon = pc.start_trapped("");
        let trap = if has_ports { Trap::new(&pc.cards) } else { Trap::new(&pc.cards).refusing(Errno::EPERM) };
        let _driver = trap.spawn(&pc.command(example("sound_blaster"), "--user"));
        eventually("it declines", || daemon.stderr().contains("declined by sound-blaster"));
        assert!(daemon.stderr().contains(saying), "{}", daemon.stderr());
        wait_for_state(&pc, AUDIO, false, None);
    }
}

#[test]
fn a_protocol_and_a_driver_are_added_from_outside() {
    let pc = Pc::new(EXAMPLE);
    pc.bus();
    let daemon = Background::until_ready(
        pc.command(example("protocol"), "--root . --simulate machine.toml --user --activate all"),
    );
    daemon.wait_for("02:00: 8 relays at 0x220");
    wait_for_state(&pc, "02:00", true, Some("relays"));
    assert_eq!(pc.device("02:00")["protocol"], "jumpers");
    assert_eq!(pc.device(AUDIO)["resources"][0]["first"], 0x240);
}
