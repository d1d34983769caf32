//! The allocator beside a model of Linux's first-fit rule: how good the plans are, and how long they take.

#[path = "../tests/allocator/cards.rs"]
mod cards;
#[path = "../tests/allocator/puzzles.rs"]
mod puzzles;

use std::time::Duration;

use nix::time::ClockId;
use pnpd::internals::allocator::{Candidate, plan, system_claims};
use pnpd::internals::resource::{Claim, Configuration, Descriptor, Kind, Span};

const MIXES: u32 = 50;
const RUNS: usize = 3;

/// The orders in which Linux tries lines and channels (drivers/pnp/manager.c).
const LINUX_IRQS: [u32; 16] = [5, 10, 11, 12, 9, 14, 15, 7, 3, 4, 13, 0, 1, 6, 8, 2];
const LINUX_DMAS: [u32; 7] = [1, 3, 5, 6, 7, 0, 2];

/// For each device, the index of the configuration that it is given.
type Choice = Vec<Option<usize>>;

/// Each device in turn takes its first set that fits, whatever its priority, and nothing is ever moved.
fn first_fit(candidates: &[Candidate], taken: &[Claim]) -> Choice {
    let mut used: Vec<_> = taken.iter().map(|claim| (claim.kind, claim.span)).collect();
    candidates.iter().map(|who| who.configurations.iter().position(|set| take(set, &mut used))).collect()
}

/// Each descriptor takes its first free value. Like Linux, this knows nothing of aliases or tied ranges.
fn take(set: &Configuration, used: &mut Vec<(Kind, Span)>) -> bool {
    let before = used.len();
    for descriptor in set.descriptors.iter().filter(|descriptor| !descriptor.is_null()) {
        let values: Box<dyn Iterator<Item = u32>> = match descriptor {
            Descriptor::Io(io) => Box::new(io.bases.iter()),
            Descriptor::Memory(memory) => Box::new(memory.bases.iter()),
            Descriptor::Irq(_) => Box::new(LINUX_IRQS.into_iter()),
            Descriptor::Dma(_) => Box::new(LINUX_DMAS.into_iter()),
        };
        let offered = values.map(u64::from).filter(|&value| descriptor.offers(value));
        let is_free =
            |span: &Span| !used.iter().any(|(kind, held)| *kind == descriptor.kind() && held.overlaps(*span));
        match offered.filter_map(|value| Span::with_length(value, descriptor.length())).find(is_free) {
            Some(span) => used.push((descriptor.kind(), span)),
            None if matches!(descriptor, Descriptor::Irq(irq) if irq.optional) => {}
            None => {
                used.truncate(before);
                return false;
            }
        }
    }
    true
}

/// Main functions active, the sum of their priorities, and devices active.
fn quality(candidates: &[Candidate], choice: &Choice) -> [u32; 3] {
    let placed =
        candidates.iter().zip(choice).filter_map(|(who, set)| Some((who.main, &who.configurations[(*set)?])));
    placed.fold([0; 3], |[mains, priorities, devices], (main, set)| {
        [mains + u32::from(main), priorities + u32::from(main) * set.priority as u32, devices + 1]
    })
}

/// The result, and the least CPU time of several runs in milliseconds.
fn timed<T>(work: impl Fn() -> T) -> (T, f64) {
    let now = || Duration::from(ClockId::CLOCK_THREAD_CPUTIME_ID.now().expect("a CPU clock"));
    let run = |_| {
        let start = now();
        (std::hint::black_box(work()), now() - start)
    };
    let (result, time) = (0..RUNS).map(run).min_by_key(|(_, time)| *time).expect("a run");
    (result, time.as_secs_f64() * 1e3)
}

#[derive(Default)]
struct Tally {
    quality: [u32; 3],
    total_ms: f64,
    worst_ms: f64,
}

impl Tally {
    fn add(&mut self, quality: [u32; 3], ms: f64) {
        self.quality = std::array::from_fn(|at| self.quality[at] + quality[at]);
        (self.total_ms, self.worst_ms) = (self.total_ms + ms, self.worst_ms.max(ms));
    }

    fn columns(&self) -> String {
        let [mains, priorities, devices] = self.quality.map(|sum| f64::from(sum) / f64::from(MIXES));
        format!("{mains:5.2} {priorities:5.2} {devices:7.2} {:7.3}", self.total_ms / f64::from(MIXES))
    }
}

fn compare(count: usize) {
    let (mut ours, mut linux) = (Tally::default(), Tally::default());
    let (mut proved, mut better, mut worse) = (0, 0, 0);
    for seed in 0..MIXES {
        let (candidates, taken) =
            (cards::mix(count, &mut fastrand::Rng::with_seed(seed.into())), cards::pc());
        let (plan, ms) = timed(|| plan(&candidates, &taken));
        let choice =
            plan.outcomes.iter().map(|outcome| Some(outcome.placement.as_ref()?.configuration)).collect();
        let best = quality(&candidates, &choice);
        ours.add(best, ms);
        let (choice, ms) = timed(|| first_fit(&candidates, &taken));
        let first = quality(&candidates, &choice);
        linux.add(first, ms);
        let order = (best[0], first[1], best[2]).cmp(&(first[0], best[1], first[2]));
        proved += u32::from(plan.proved);
        better += u32::from(order.is_gt());
        worse += u32::from(order.is_lt());
    }
    println!(
        "{count:5}  {} {:7.2} {proved:6}  {}  {better:6} {worse:5}",
        ours.columns(),
        ours.worst_ms,
        linux.columns()
    );
}

fn main() {
    println!("Means of {MIXES} random mixes. Times are ms of CPU, and pnpd's include its reasons.\n");
    println!("       {:44}{:29}pnpd is", "pnpd", "first fit");
    println!("cards  mains  prio devices    time   worst proved  mains  prio devices    time  better worse");
    [1, 2, 3, 4, 6, 8, 12, 20, 40].into_iter().for_each(compare);

    println!("\nbuilt to be hard  devices  placed  proved       steps     time");
    let hard = [
        ("pigeonholes", puzzles::pigeonholes()),
        ("vast memory", puzzles::vast_memory()),
        ("crowded window", puzzles::crowded_window()),
        ("set packing", puzzles::set_packing()),
        ("most sets", puzzles::most_sets()),
        ("most devices", puzzles::most_devices()),
    ];
    for (name, candidates) in hard {
        let (plan, ms) = timed(|| plan(&candidates, &system_claims()));
        let placed = plan.outcomes.iter().filter(|outcome| outcome.placement.is_some()).count();
        let proved = if plan.proved { "yes" } else { "no" };
        println!("{name:16} {:8} {placed:7} {proved:>7} {:11} {ms:8.2}", candidates.len(), plan.steps);
    }
}
