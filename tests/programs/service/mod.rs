//! The daemon as a service: what it tells systemd, a bus that comes and goes, and logind.

pub mod peer;

use std::{
    os::{
        linux::net::SocketAddrExt,
        unix::net::{SocketAddr, UnixDatagram, UnixListener},
    },
    process::Command,
};

use nix::sys::signal::Signal;
use peer::Peer;
use pnpd::internals::bus::Dict;
use zbus::ObjectPath;

use crate::pc::{Background, EXAMPLE, Notices, Pc, PrivateBus, eventually};

fn start(command: &mut Command) -> (Background, Notices) {
    let notices = Notices::of(command);
    (Background::start(command), notices)
}

fn next(notices: &Notices) -> String {
    notices.wait_for("").expect("a notice")
}

fn wait_for_name(pc: &Pc) {
    eventually("the daemon is on the bus", || pc.pnpctl("list").code == Some(0));
}

#[test]
fn it_is_ready_without_a_bus_and_joins_one_that_appears() {
    let pc = Pc::new(EXAMPLE);
    let (daemon, notices) = start(&mut pc.simulator("--user --activate all"));
    assert_eq!(next(&notices), "READY=1\nSTATUS=cards: 3, devices: 6, active: 6, left out: 0\n");
    assert!(daemon.output().contains("waiting for the session bus"), "{}", daemon.output());
    pc.bus();
    wait_for_name(&pc);
    assert_eq!(daemon.stop(), Some(0));
    assert_eq!(next(&notices), "STOPPING=1\n");
}

#[test]
fn a_socket_that_nobody_answers_does_not_hold_up_the_boot() {
    let pc = Pc::new(EXAMPLE);
    let _held_by_systemd = UnixListener::bind(pc.path("bus")).unwrap();
    assert_eq!(Background::until_ready(pc.simulator("--user")).stop(), Some(0));
}

#[test]
fn notices_reach_an_abstract_socket_too() {
    let pc = Pc::new(EXAMPLE);
    let name = pc.path("notify").display().to_string();
    let socket = UnixDatagram::bind_addr(&SocketAddr::from_abstract_name(&name).unwrap()).unwrap();
    socket.set_nonblocking(true).unwrap();
    let _daemon = Background::start(pc.simulator("--user").env("NOTIFY_SOCKET", format!("@{name}")));
    let mut notice = [0; 7];
    eventually("a notice comes", || socket.recv(&mut notice).is_ok());
    assert_eq!(&notice, b"READY=1");
}

#[test]
fn the_name_is_taken_only_when_every_object_is_there() {
    let pc = Pc::new(EXAMPLE);
    pc.bus();
    let monitor = Background::start(&mut pc.command("busctl", "--user monitor"));
    monitor.wait_for("Monitoring");
    let _daemon = pc.start("");
    pc.busctl("get-property", "", "Version").ok();
    monitor.wait_for("STRING \"Version\"");
    let traffic = monitor.output();
    let (before_name, _) = traffic.split_once("Member=RequestName").unwrap();
    for object in ["cards/01_03", "devices/01_03_00", "devices/00_0f", "bios"] {
        assert!(before_name.contains(&format!("OBJECT_PATH \"/org/pnpd/Pnp1/{object}\"")), "{object}");
    }
}

#[test]
fn a_restart_of_the_bus_drops_the_drivers_and_keeps_the_devices() {
    let pc = Pc::new(EXAMPLE);
    let bus = PrivateBus::start(pc.path("bus"));
    let daemon = Background::until_ready(pc.simulator("--user --activate all"));
    let register = |bus: &PrivateBus| {
        let (peer, object) = (Peer::join(bus), ObjectPath::try_from("/driver").unwrap());
        let options = Dict::from([("probe".into(), false.into())]);
        let (ids, card_ids) = (vec![("XPL0301", 0u64)], Vec::<(&str, u64)>::new());
        peer.call_manager("RegisterDriver", &(object, "synth", ids, card_ids, options));
        eventually("the driver has the device", || pc.device("01:01.00")["driver"] == "synth");
        peer
    };
    let _driver = register(&bus);
    let resources = pc.resources("01:01.00");

    drop(bus);
    daemon.wait_for("went away");
    let bus = PrivateBus::start(pc.path("bus"));
    wait_for_name(&pc);
    eventually("the driver is gone", || pc.device("01:01.00")["driver"].is_null());
    assert!(resources.starts_with("io 0x220") && pc.resources("01:01.00") == resources, "{resources}");
    register(&bus);
}

#[test]
fn the_status_follows_the_devices() {
    let pc = Pc::new(EXAMPLE);
    pc.configure("reserve_irq = [5, 7, 9, 10]");
    pc.bus();
    let (_daemon, notices) = start(&mut pc.simulator("--user --activate none"));
    assert_eq!(next(&notices), "READY=1\nSTATUS=cards: 3, devices: 6, active: 1, left out: 0\n");
    pc.pnpctl("auto 01:01.01").ok();
    assert_eq!(next(&notices), "STATUS=cards: 3, devices: 6, active: 2, left out: 0\n");
    pc.pnpctl("auto 01:01.00").ends(3, "reserved");
    assert_eq!(next(&notices), "STATUS=cards: 3, devices: 6, active: 2, left out: 1\n");
}

#[test]
fn the_watchdog_is_fed_if_it_is_meant_for_this_process() {
    let pc = Pc::new(EXAMPLE);
    let (_daemon, notices) = start(pc.simulator("--user").env("WATCHDOG_USEC", "20000"));
    (0..3).for_each(|_| assert!(notices.wait_for("WATCHDOG=1").is_some()));

    for (microseconds, pid) in [("20000", Some(("WATCHDOG_PID", "1"))), ("0", None)] {
        let pc = Pc::new(EXAMPLE);
        let (daemon, notices) = start(pc.simulator("--user").env("WATCHDOG_USEC", microseconds).envs(pid));
        assert!(next(&notices).starts_with("READY=1"));
        daemon.stop();
        assert_eq!(next(&notices), "STOPPING=1\n");
    }
}

#[test]
fn a_reload_is_announced_and_ends_in_ready_even_if_it_fails() {
    let pc = Pc::new(EXAMPLE);
    let (daemon, notices) = start(&mut pc.simulator("--user"));
    assert!(next(&notices).starts_with("READY=1"));
    for (text, logged) in [("reserve_irq = 5", "was reloaded"), ("reserve_irq = [", "the old settings stay")]
    {
        pc.configure(text);
        daemon.signal(Signal::SIGHUP);
        assert!(next(&notices).starts_with("RELOADING=1\nMONOTONIC_USEC="));
        assert_eq!(next(&notices), "READY=1\n");
        assert!(daemon.output().contains(logged), "{}", daemon.output());
    }
}

/// The journal's socket has a fixed path, so its fields are checked in `tests/qemu`.
#[test]
fn an_inherited_journal_stream_does_not_take_the_log_away() {
    let pc = Pc::new(EXAMPLE);
    let (daemon, _notices) = start(pc.simulator("--user --activate all").env("JOURNAL_STREAM", "8:1"));
    daemon.wait_for("01:01.00: ");
}

#[test]
fn only_loginds_word_that_the_machine_woke_up_restores_the_cards() {
    let pc = Pc::new(EXAMPLE);
    let daemon = pc.start_trapped("--activate all");
    let is_active = || daemon.report().cards[0].devices[0].active;
    let impostor = Peer::join(pc.bus());
    let pretend = || [None, Some("org.pnpd.Pnp1")].map(|to| impostor.prepare_for_sleep(to, false));
    assert!(is_active());
    pc.cards.cut_power();
    pretend();
    assert!(!is_active(), "without logind");

    let logind = Peer::join(pc.bus()).named("org.freedesktop.login1");
    pretend();
    assert!(!is_active(), "beside logind");
    logind.prepare_for_sleep(None, true);
    assert!(!is_active(), "on falling asleep");
    logind.prepare_for_sleep(None, false);
    assert!(is_active());
}
