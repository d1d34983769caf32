//! The scan's time on the bus, beside the least that the specification allows.
//!
//! The real `pnpd` runs under the trap harness. Set `PNPDUMP` to a `pnpdump` binary to time that too.

#[path = "../tests/support/trap.rs"]
mod trap;

use std::{env, path::Path, process::Command, time::Duration};

use pnpd::internals::{
    input::Source,
    simulator::isa::{BusDescription, CardDescription, Faults, SimulatedBus},
};
use trap::{Finished, Trap};

/// The machine's noise only ever adds time, so the least of these runs counts.
const RUNS: usize = 9;
/// Microseconds (§3.3.2): 1 ms, then 250 µs between pairs, for 72 bits or the 32 that show an empty round.
const FULL_ROUND: u64 = 1000 + 71 * 250;
const EMPTY_ROUND: u64 = 1000 + 31 * 250;
const ACCESSES_PER_BYTE: u64 = 4;
const READ_PORTS: u64 = 8;

/// A sound card with three functions and about as much resource data as a real one.
fn card(serial: usize) -> CardDescription {
    let set = "Dependent: Priority acceptable\n irq 5,7,9,10\n dma 0,1,3\n dma 5,6,7 16-bit\n \
               port 0x220-0x280, align 0x1f, size 0x10\n port 0x300-0x330, align 0x2f, size 0x2\n \
               port 0x388-0x394, align 0x3, size 0x4\n";
    let text = format!(
        "id = 'SND0064'\nserial = {serial}\nname = 'Wavetable sound card'\n\
         [[device]]\nid = 'SND0001'\nname = 'Audio'\noptions = '''{}'''\n\
         [[device]]\nids = ['SND0002', 'PNPb02f']\nname = 'Game'\noptions = 'port 0x200, size 8'\n\
         [[device]]\nid = 'SND0003'\nname = 'WaveTable'\noptions = 'port 0x620, size 4'\n",
        set.repeat(7)
    );
    Source::new("card", text).toml().unwrap()
}

fn floor(cards: &[CardDescription]) -> Duration {
    let bytes = |card: &CardDescription| card.image(Path::new("")).unwrap().len() as u64;
    let rounds = if cards.is_empty() { READ_PORTS * EMPTY_ROUND } else { EMPTY_ROUND };
    let per_card = cards.iter().map(|card| FULL_ROUND + ACCESSES_PER_BYTE * bytes(card));
    Duration::from_micros(rounds + per_card.sum::<u64>())
}

/// The least time of a program's last start, out of `starts` on the same bus and the same files.
fn least(cards: &[CardDescription], starts: usize, command: impl Fn(&Path) -> Command) -> Finished {
    let run = |_| {
        let root = tempfile::tempdir().unwrap();
        let bus = SimulatedBus::new(cards, &BusDescription::default(), root.path()).unwrap();
        let mut all: Vec<_> =
            (0..starts).map(|_| Trap::new(&bus).allowing_iopl().run(&command(root.path()))).collect();
        let last = all.pop().unwrap();
        assert!(
            last.accesses > 0 && last.report.cards.iter().all(|card| card.csn != 0),
            "no scan: {}",
            last.stderr
        );
        last
    };
    (0..RUNS).map(run).min_by_key(|finished| finished.bus_time).unwrap()
}

fn pnpd(root: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pnpd"));
    command.arg("--root").arg(root).args(["--oneshot", "--activate", "none"]);
    command
}

fn milliseconds(time: Duration) -> String {
    format!("{:.1}", time.as_secs_f64() * 1e3)
}

fn main() {
    let row = |[case, floor, ours, ratio, accesses, theirs]: [&str; 6]| {
        println!("{case:<18} {floor:>9} {ours:>9} {ratio:>6} {accesses:>9} {theirs:>11}");
    };
    row(["", "floor ms", "pnpd ms", "ratio", "accesses", "pnpdump ms"]);
    for (case, count, starts) in
        [("no card", 0, 1), ("1 card", 1, 1), ("4 cards", 4, 1), ("4 cards, restart", 4, 2)]
    {
        let cards: Vec<_> = (1..=count).map(card).collect();
        // The specification sets no delay for cards that have their numbers.
        let floor = (starts == 1).then(|| floor(&cards));
        let ours = least(&cards, starts, pnpd);
        assert!(ours.status.success(), "{}", ours.stderr);
        assert_eq!(ours.report.faults, Faults::default());
        let theirs =
            env::var_os("PNPDUMP").map(|path| least(&cards, starts, |_| Command::new(&path)).bus_time);
        row([
            case,
            &floor.map_or("-".into(), milliseconds),
            &milliseconds(ours.bus_time),
            &floor.map_or("-".into(), |floor| format!("{:.2}", ours.bus_time.div_duration_f64(floor))),
            &ours.accesses.to_string(),
            &theirs.map_or("-".into(), milliseconds),
        ]);
    }
}
