//! How long the program would have taken on a real bus.

use std::time::{Duration, Instant};

/// Times the program while it runs, leaving out the time that the tracer takes.
pub struct Clock {
    resumed: Instant,
    /// How long it ran before the present stop, and since its last access.
    last_run: Duration,
    since_access: Duration,
    system_call_stops: u32,
    quickest_system_call_stop: Duration,
    /// For each access, how long the program ran before it, and how often it was stopped for system calls.
    gaps: Vec<(Duration, u32)>,
}

impl Clock {
    pub fn new() -> Self {
        Self {
            resumed: Instant::now(),
            last_run: Duration::ZERO,
            since_access: Duration::ZERO,
            system_call_stops: 0,
            quickest_system_call_stop: Duration::MAX,
            gaps: Vec::new(),
        }
    }

    pub fn stop(&mut self) {
        self.last_run = self.resumed.elapsed();
        self.since_access += self.last_run;
        self.resume();
    }

    pub fn resume(&mut self) {
        self.resumed = Instant::now();
    }

    pub fn note_system_call(&mut self) {
        self.system_call_stops += 1;
        self.quickest_system_call_stop = self.quickest_system_call_stop.min(self.last_run);
    }

    /// Returns the time since the access before.
    pub fn note_access(&mut self) -> Duration {
        let gap = std::mem::take(&mut self.since_access);
        self.gaps.push((gap, std::mem::take(&mut self.system_call_stops)));
        gap
    }

    pub fn accesses(&self) -> u64 {
        self.gaps.len() as u64
    }

    /// Most accesses follow the one before at once, so a short gap is the cost of a trap and no more.
    pub fn bus_time(&self) -> Duration {
        let mut sorted: Vec<_> = self.gaps.iter().map(|&(gap, _)| gap).collect();
        sorted.sort();
        let Some(&trap) = sorted.get(sorted.len() / 4) else { return Duration::ZERO };
        let own = |&(gap, stops): &(Duration, u32)| {
            gap.saturating_sub(trap.saturating_add(self.quickest_system_call_stop.saturating_mul(stops)))
        };
        let waits: Duration = self.gaps.iter().skip(1).map(own).filter(|&wait| wait > trap / 2).sum();
        waits + Duration::from_micros(self.accesses())
    }
}
