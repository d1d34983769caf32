//! SIGKILL in place of each port access in turn, and the start that follows it.

use std::{
    fs,
    os::unix::process::ExitStatusExt,
    sync::atomic::{AtomicUsize, Ordering},
    thread,
};

use nix::{
    sched::{CpuSet, sched_getaffinity, sched_setaffinity},
    sys::signal::Signal,
    unistd::Pid,
};
use pnpd::internals::simulator::isa::{CardState, DeviceReport, Faults};

use crate::{pc::Pc, trap::Trap};

const NUMBERING: &str = "run/pnpd/cards.json";
const RANGE_CHECK: usize = 0x31;
const CARD: &str = r#"
[[card]]
id = "XPL0400"
csn = 1
read_port = 0x273
[[card.device]]
range_check = true
options = """
port 0x140-0x240, align 0x3f, size 2
irq 5,7
dma 1,3 8-bit
"""
"#;

/// A port base, a line and a channel. The two sets differ in every register.
type Values = (u16, u8, u8);
const OLD: Values = (0x180, 7, 3);
const NEW: Values = (0x240, 5, 1);

fn toml((io, irq, dma): Values) -> String {
    format!("io = {io}\nirq = {irq}\ndma = {dma}\n")
}

fn running_on(device: &DeviceReport) -> Option<Values> {
    device.active.then_some((device.io[0], device.irq[0], device.dma[0]))
}

const THIS_THREAD: Pid = Pid::from_raw(0);

fn cores() -> impl Iterator<Item = usize> {
    let allowed = sched_getaffinity(THIS_THREAD).unwrap();
    (0..CpuSet::count()).filter(move |&core| allowed.is_set(core).unwrap())
}

/// The trap stays on the core that it starts on, so two workers must not start on the same one.
fn keep_to(core: usize) {
    let mut only = CpuSet::new();
    only.set(core).unwrap();
    sched_setaffinity(THIS_THREAD, &only).unwrap();
}

/// A machine whose device runs on `before`, if at all, and is configured for [`NEW`].
struct Trial {
    before: Option<Values>,
    /// What an earlier start in the same boot left behind. It spares the later ones the isolation.
    numbering: Option<Vec<u8>>,
}

impl Trial {
    fn pc(&self) -> Pc {
        let state = self.before.map(|values| format!("active = true\n{}", toml(values)));
        let pc = Pc::new(&format!("{CARD}{}", state.unwrap_or_default()));
        pc.configure(&format!("[[device]]\nmatch = 'XPL0400'\n{}", toml(NEW)));
        self.numbering.iter().for_each(|numbering| pc.write(NUMBERING, numbering));
        pc
    }

    fn restarted(before: Option<Values>) -> Self {
        let pc = Self { before, numbering: None }.pc();
        pc.oneshot_trapped("--activate none");
        Self { before, numbering: Some(fs::read(pc.path(NUMBERING)).unwrap()) }
    }

    fn accesses(&self, words: &str) -> u64 {
        self.pc().oneshot_trapped(words).accesses
    }

    /// Returns what the device ran on at the moment of death.
    fn kill_and_recover(&self, access: u64) -> Option<Values> {
        let pc = self.pc();
        let killed = pc.oneshot_under(&Trap::new(&pc.cards).killing_after(access), "");
        assert_eq!((killed.status.signal(), killed.accesses), (Some(Signal::SIGKILL as i32), access));
        let at_death = running_on(&killed.report.cards[0].devices[0]);
        assert!([self.before, None, Some(NEW)].contains(&at_death), "access {access}: {at_death:x?}");

        let next = pc.oneshot_trapped("");
        let (card, said) = (&next.report.cards[0], format!("access {access}: {}", next.stderr));
        let device = &card.devices[0];
        assert_eq!((next.status.code(), running_on(device)), (Some(0), Some(NEW)), "{said}");
        assert_eq!((card.state, device.registers[RANGE_CHECK]), (CardState::WaitForKey, 0), "{said}");
        assert_eq!((next.report.faults, next.report.resets), (Faults::default(), 0), "{said}");
        assert_eq!(device.deactivations, u64::from(self.before.is_some()), "{said}");
        at_death
    }

    /// Returns the states that the deaths left behind, in order and without repetitions.
    fn kill_at(&self, accesses: &[u64]) -> Vec<Option<Values>> {
        let next = AtomicUsize::new(0);
        let work = |core| {
            keep_to(core);
            let turns = std::iter::from_fn(|| accesses.get(next.fetch_add(1, Ordering::Relaxed)));
            turns.map(|&access| (access, self.kill_and_recover(access))).collect::<Vec<_>>()
        };
        let mut states = thread::scope(|scope| {
            let workers = Vec::from_iter(cores().map(|core| scope.spawn(move || work(core))));
            Vec::from_iter(workers.into_iter().flat_map(|worker| worker.join().unwrap()))
        });
        states.sort();
        states.dedup_by_key(|(_, state)| *state);
        states.into_iter().map(|(_, state)| state).collect()
    }

    /// Every access that comes after the scan.
    fn kill_throughout_the_change(&self) -> Vec<Option<Values>> {
        self.kill_at(&Vec::from_iter(self.accesses("--activate none")..self.accesses("")))
    }
}

#[test]
fn a_kill_at_any_access_of_an_activation_is_recovered_from() {
    assert_eq!(Trial::restarted(None).kill_throughout_the_change(), [None, Some(NEW)]);
}

#[test]
fn a_kill_at_any_access_of_a_move_is_recovered_from() {
    assert_eq!(Trial::restarted(Some(OLD)).kill_throughout_the_change(), [Some(OLD), None, Some(NEW)]);
}

#[test]
fn a_kill_during_the_first_scan_leaves_a_running_device_alone() {
    let (trial, mut rng) = (Trial { before: Some(OLD), numbering: None }, fastrand::Rng::with_seed(1));
    let scan = trial.accesses("--activate none");
    assert_eq!(trial.kill_at(&[(); 16].map(|()| rng.u64(..scan))), [Some(OLD)]);
}

#[test]
fn a_daemon_killed_in_a_requested_move_comes_back_with_the_old_values() {
    let set = |(io, irq, dma): Values| format!("set XPL0400 io={io} irq={irq} dma={dma}");
    let rehearsal = Pc::new(CARD);
    let daemon = rehearsal.start_trapped("");
    let [first, end] = [OLD, NEW].map(|values| {
        rehearsal.pnpctl(&set(values)).ok();
        daemon.report().accesses
    });
    // Three quarters of the way through, the device is off.
    let pc = Pc::new(CARD);
    let daemon = pc.start_under(&Trap::new(&pc.cards).killing_after(first + (end - first) * 3 / 4), "");
    pc.pnpctl(&set(OLD)).ok();
    assert_eq!(pc.pnpctl(&set(NEW)).code, Some(1));
    assert_eq!(running_on(&daemon.wait().report.cards[0].devices[0]), None);
    assert_eq!(running_on(&pc.oneshot_trapped("").report.cards[0].devices[0]), Some(OLD));
}
