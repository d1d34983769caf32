//! The ISA protocol through real `ioperm`, `in` and `out`, and the trap harness that makes that possible.
//!
//! The program under the trap is this binary again, running [`program`].

#[path = "support/trap.rs"]
mod trap;

use std::{
    env,
    os::unix::process::ExitStatusExt,
    process::Command,
    thread,
    time::{Duration, Instant},
};

use nix::{errno::Errno, sys::signal::Signal};
use pnpd::internals::{
    config::IsaSettings,
    hardware::{Ports, RealPorts},
    input::Source,
    protocol::{
        Protocol,
        isa::{Hints, IsaProtocol},
    },
    simulator::isa::{BusDescription, CardState, Faults, SimulatedBus},
};
use trap::{Finished, Trap};

const ROLE: &str = "TRAPPED_ROLE";
const CARD: &str = r#"
id = "MDM0056"
name = "Modem"
[[device]]
options = "port 0x2e8-0x3e8, align 0x7, size 0x8"
active = true
io = 0x2e8
"#;

fn bus() -> SimulatedBus {
    let legacy: BusDescription =
        Source::new("bus", "legacy = [{ io = '0x100-0x101', value = 0x5a }]").toml().unwrap();
    SimulatedBus::new(&[Source::new("card", CARD).toml().unwrap()], &legacy, "".as_ref()).unwrap()
}

fn role(name: &str) -> Command {
    let mut command = Command::new(env::current_exe().unwrap());
    command.args(["--exact", "program", "--nocapture"]).env(ROLE, name);
    command
}

fn assert_said(finished: &Finished, text: &str) {
    assert!(finished.stdout.contains(text), "no `{text}` in {finished:?}");
}

fn scan() {
    let mut protocol =
        IsaProtocol::new(Box::new(RealPorts::default()), IsaSettings::default(), Hints::default());
    match protocol.scan(&[]) {
        Ok(found) => {
            let state = protocol.get(&found.devices[0]).unwrap();
            println!("found {} at {}", found.cards[0].name, state.resources[0]);
        }
        Err(error) => println!("{error}"),
    }
}

/// Reads ports after another thread has given up its own right to one of them.
fn read_in_turn() {
    let mut ports = RealPorts::default();
    (0x100..0x104).for_each(|port| ports.grant(port).unwrap());
    let other = thread::spawn(|| {
        let mut ports = RealPorts::default();
        ports.grant(0x100).unwrap();
        ports.revoke(0x100);
    });
    other.join().unwrap();
    let (mut word, mut double) = ([0; 2], [0; 4]);
    ports.read_wide(0x101, &mut word);
    ports.read_wide(0x100, &mut double);
    println!("read {:x} {word:x?} {double:x?}", ports.read(0x100));
}

/// The program of the other tests. Without a role, it checks that it can be started as one.
#[test]
fn program() {
    match env::var(ROLE).as_deref().unwrap_or_default() {
        "scan" => scan(),
        "widths" => read_in_turn(),
        "hold" => {
            RealPorts::default().grant(0x100).unwrap();
            thread::scope(|scope| {
                scope.spawn(|| println!("holding"));
            });
            thread::sleep(Duration::from_secs(60));
        }
        "idle" => println!("idle"),
        // Without a role there is no trap, and the ports would be the machine's own.
        _ => assert_said(&Trap::new(&bus()).run(&role("idle")), "idle"),
    }
}

#[test]
fn a_scan_keeps_every_delay_in_real_time() {
    let finished = Trap::new(&bus()).run(&role("scan"));
    assert_said(&finished, "found Modem at io 0x2e8-0x2ef");
    let Finished { status, report, accesses, .. } = finished;
    assert!(status.success());
    assert_eq!((report.faults, report.accesses), (Faults::default(), accesses));
    assert_eq!(report.touched, [0x273, 0x279, 0xa79].into());
    assert_eq!((report.cards[0].csn, report.cards[0].state), (1, CardState::WaitForKey));
}

#[test]
fn a_refusal_names_its_cause_and_touches_no_port() {
    for (errno, cure) in [(Errno::EPERM, "CAP_SYS_RAWIO"), (Errno::ENOSYS, "CONFIG_X86_IOPL_IOPERM")] {
        let finished = Trap::new(&bus()).refusing(errno).run(&role("scan"));
        assert_said(&finished, cure);
        assert_eq!(finished.accesses, 0);
    }
}

#[test]
fn rights_belong_to_a_thread_and_every_width_is_carried() {
    assert_said(&Trap::new(&bus()).run(&role("widths")), "read 5a [5a, ff] [5a, 5a, ff, ff]");
}

#[test]
fn the_next_program_copes_with_one_that_was_killed() {
    for accesses in [0, 20, 60, 220] {
        let bus = bus();
        let killed = Trap::new(&bus).killing_after(accesses).run(&role("scan"));
        assert_eq!((killed.status.signal(), killed.accesses), (Some(Signal::SIGKILL as i32), accesses));
        assert_said(&Trap::new(&bus).run(&role("scan")), "found Modem at io 0x2e8-0x2ef");
    }
}

#[test]
fn a_program_in_the_background_shares_the_bus_and_gets_its_signals() {
    let trap = Trap::new(&bus());
    let holder = trap.spawn(&role("hold"));
    let start = Instant::now();
    while !holder.stdout().contains("holding") {
        assert!(start.elapsed() < Duration::from_secs(60) && holder.is_running(), "{}", holder.stderr());
        thread::sleep(Duration::from_millis(5));
    }
    assert_said(&trap.run(&role("scan")), "found Modem");
    assert_eq!((holder.report().granted, holder.report().cards[0].csn), ([0x100].into(), 1));
    holder.cut_power();
    holder.signal(Signal::SIGTERM);
    let Finished { status, report, .. } = holder.wait();
    assert_eq!((status.signal(), report.cards[0].csn), (Some(Signal::SIGTERM as i32), 0));
    assert!(report.granted.is_empty());
}

/// `RealPorts` breaks no rule, so these take a program in C. Rust links through `cc`, so there is one.
#[test]
fn children_inherit_rights_and_broken_rules_are_counted() {
    const SOURCE: &str = r#"
        #include <sys/io.h>
        #include <sys/wait.h>
        #include <unistd.h>
        int main(void) {
            int status;
            if (iopl(3) == 0 || ioperm(0xffff, 2, 1) == 0 || ioperm(0x100, 1, 1) != 0) return 1;
            if (fork() == 0) return ioperm(0x101, 1, 1) == 0 && inb(0x100) == 0x5a ? 0 : 1;
            if (wait(&status) < 0 || status != 0) return 2;
            return inb(0x101);
        }"#;
    let dir = tempfile::tempdir().unwrap();
    std::fs::write(dir.path().join("rude.c"), SOURCE).unwrap();
    assert!(
        Command::new("cc")
            .args(["-O1", "rude.c", "-o", "rude"])
            .current_dir(&dir)
            .status()
            .unwrap()
            .success()
    );
    let Finished { status, report, accesses, .. } =
        Trap::new(&bus()).run(Command::new("./rude").current_dir(&dir));
    assert_eq!(status.signal(), Some(Signal::SIGSEGV as i32));
    assert_eq!((accesses, report.faults), (1, Faults { no_permission: 1, ..Faults::default() }));
}
