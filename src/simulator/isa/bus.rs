//! The bus. Whoever drives a line pulls it low, so a read is the AND of all that answer.

use std::{
    collections::BTreeMap,
    path::Path,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use super::{
    BusDescription, CardDescription, CardState, Report,
    card::{CONFIG_CONTROL, Card, SERIAL_ISOLATION, WAKE},
    image::mistake,
};
use crate::{Code, Error, hardware::Ports};

/// The ports of §3.1.
const ADDRESS: u16 = 0x279;
const WRITE_DATA: u16 = 0xa79;
/// The delays of §4.4 and §3.3.2.
const AFTER_RESET: Duration = Duration::from_millis(2);
const FIRST_PAIR: Duration = Duration::from_millis(1);
const BETWEEN_PAIRS: Duration = Duration::from_micros(250);
const BUS_CYCLE: Duration = Duration::from_micros(1);
/// There are no more card select numbers.
const MAX_CARDS: usize = 255;
const MAX_RANGES: usize = 256;

/// A bus with cards on it. Clones are handles on the same bus. Waiting only moves its clock.
#[derive(Clone)]
pub struct SimulatedBus(Arc<Mutex<Bus>>);

struct Bus {
    cards: Vec<Card>,
    description: BusDescription,
    grants: BTreeMap<u16, u32>,
    /// The register that is selected.
    address: u8,
    reset_at: Option<Duration>,
    /// The isolation reads since Wake, and when the last of them, or the Wake, was over.
    contest: (u64, Duration),
    history: Report,
}

impl SimulatedBus {
    /// Builds the bus. `dir` is where the cards' `image` paths start.
    pub fn new(cards: &[CardDescription], bus: &BusDescription, dir: &Path) -> Result<Self, Error> {
        if cards.len() > MAX_CARDS {
            return Err(mistake(format!(
                "{} cards are more than the {MAX_CARDS} that a bus can number",
                cards.len()
            )));
        }
        if bus.legacy.len().max(bus.forwarded.len()) > MAX_RANGES {
            return Err(mistake(format!(
                "a bus may have {MAX_RANGES} legacy devices and as many windows at most"
            )));
        }
        let mut ranges = bus.legacy.iter().map(|device| &device.io).chain(bus.forwarded.iter());
        if let Some(range) = ranges.find(|range| range.last() > 0xffff) {
            return Err(mistake(format!("bus: {range} runs past the last port, 0xffff")));
        }
        let build =
            |(number, card)| Card::new(card, dir).map_err(|error| error.about(format_args!("card {number}")));
        Ok(Self(Arc::new(Mutex::new(Bus {
            cards: (1..).zip(cards).map(build).collect::<Result<_, _>>()?,
            description: bus.clone(),
            grants: BTreeMap::new(),
            address: 0,
            reset_at: None,
            contest: (0, Duration::ZERO),
            history: Report::default(),
        }))))
    }

    fn bus(&self) -> MutexGuard<'_, Bus> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes the cards forget everything, as a suspend does.
    #[cfg_attr(not(feature = "internals"), allow(dead_code, reason = "for tests"))]
    pub fn cut_power(&self) {
        self.bus().cards.iter_mut().for_each(Card::power_up);
    }

    /// What a PnP BIOS that had numbered the cards as they are now would say: its read port, and how many.
    pub fn firmware_hint(&self) -> Option<(u16, u8)> {
        let bus = self.bus();
        let numbered = || bus.cards.iter().map(|card| &card.logic).filter(|logic| logic.csn != 0);
        Some((numbered().find_map(|logic| logic.read_port)?, numbered().count().try_into().ok()?))
    }

    /// The state of every card, and all that has happened so far.
    #[cfg_attr(not(feature = "internals"), allow(dead_code, reason = "for tests"))]
    pub fn report(&self) -> Report {
        let bus = self.bus();
        let (cards, granted) =
            (bus.cards.iter().map(Card::report).collect(), bus.grants.keys().copied().collect());
        Report { cards, granted, ..bus.history.clone() }
    }
}

impl Bus {
    /// Books an access, and returns when it began if it gets as far as the cards.
    fn begin(&mut self, port: u16) -> Option<Duration> {
        let history = &mut self.history;
        if !self.grants.contains_key(&port) {
            history.faults.no_permission += 1;
            return None;
        }
        let now = history.elapsed;
        history.elapsed += BUS_CYCLE;
        history.accesses += 1;
        history.touched.insert(port);
        let windows = &self.description.forwarded;
        let forwarded = windows.is_empty() || windows.iter().any(|window| window.contains(port.into()));
        (forwarded && history.hung_at.is_none()).then_some(now)
    }

    fn read(&mut self, port: u16) -> Option<u8> {
        let now = self.begin(port)?;
        let mut lines = 0xff;
        for legacy in self.description.legacy.iter().filter(|legacy| legacy.io.contains(port.into())) {
            lines &= legacy.value.0;
            self.history.hung_at = self.history.hung_at.or(legacy.hang.then_some(port));
        }
        let mut contested = false;
        for card in &mut self.cards {
            if card.logic.read_port == Some(port) {
                lines &= card.read(self.address, now, &mut self.history.faults);
                contested |= card.logic.state == CardState::Isolation && self.address == SERIAL_ISOLATION;
            }
            lines = card.devices.iter_mut().fold(lines, |lines, device| lines & device.read_port(port));
        }
        if contested {
            let listeners = self.cards.iter_mut().filter(|card| card.logic.read_port == Some(port));
            listeners.for_each(|card| card.hear_contest(lines, now));
            self.time_isolation_read(now);
        }
        Some(lines)
    }

    fn time_isolation_read(&mut self, now: Duration) {
        let ((reads, since), history) = (self.contest, &mut self.history);
        match reads {
            0 => history.faults.first_pair += u64::from(now - since < FIRST_PAIR),
            _ if reads % 2 == 0 => history.faults.between_pairs += u64::from(now - since < BETWEEN_PAIRS),
            _ => {}
        }
        history.isolation_reads += 1;
        self.contest = (reads + 1, history.elapsed);
    }

    fn write(&mut self, port: u16, value: u8) {
        self.history.writes += u64::from(self.grants.contains_key(&port));
        let Some(now) = self.begin(port) else { return };
        if port != ADDRESS && port != WRITE_DATA {
            let devices = self.cards.iter_mut().flat_map(|card| &mut card.devices);
            return devices.for_each(|device| device.write_port(port, value));
        }
        let history = &mut self.history;
        history.faults.after_reset +=
            u64::from(self.reset_at.take().is_some_and(|then| now - then < AFTER_RESET));
        if port == ADDRESS {
            self.address = value;
            return self.cards.iter_mut().for_each(|card| card.hear_address(value));
        }
        match self.address {
            CONFIG_CONTROL if value & 1 == 1 => {
                history.resets += 1;
                self.reset_at = Some(history.elapsed);
            }
            WAKE => self.contest = (0, history.elapsed),
            0x20.. => history.device_writes += 1,
            _ => {}
        }
        self.cards.iter_mut().for_each(|card| card.write(self.address, value, now, &mut history.faults));
    }
}

impl Ports for SimulatedBus {
    fn grant(&mut self, port: u16) -> Result<(), Error> {
        let mut bus = self.bus();
        if bus.description.deny {
            let message =
                "no access to I/O ports: the simulated kernel refuses (EPERM); take `deny` out of [bus]";
            return Err(Error::new(Code::NoPortAccess, message));
        }
        *bus.grants.entry(port).or_default() += 1;
        Ok(())
    }

    fn revoke(&mut self, port: u16) {
        let grants = &mut self.bus().grants;
        if let Some(count @ 2..) = grants.remove(&port) {
            grants.insert(port, count - 1);
        }
    }

    fn read(&mut self, port: u16) -> u8 {
        self.bus().read(port).unwrap_or(0xff)
    }

    fn write(&mut self, port: u16, value: u8) {
        self.bus().write(port, value);
    }

    fn wait(&mut self, time: Duration) {
        self.bus().history.elapsed += time;
    }
}
