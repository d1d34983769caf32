//! What goes wrong on real machines, staged for the real binaries.

mod bridges;
mod cards;
mod damaged_cards;
mod finding;
mod firmware;
mod neighbours;
mod old_settings;
mod running;
mod shortages;
mod sleep;
mod wavetable;

use pnpd::internals::{
    layer::{DeviceReport, Report},
    resource::summarize,
    simulator::isa::{self, CardState, Faults},
};

use crate::pc::{Pc, Ran};

/// What pnpd says of a machine.
#[derive(Debug)]
struct Listing {
    ran: Ran,
    report: Report,
}

impl Listing {
    fn of(ran: Ran) -> Self {
        Self { report: serde_json::from_value(ran.json()).unwrap(), ran }
    }

    /// After `--activate all` in the simulator.
    fn simulated(pc: &Pc) -> Self {
        Self::of(pc.oneshot("--activate all --json"))
    }

    /// After `--activate all` on real ports, which must have broken no rule of the bus.
    fn trapped(pc: &Pc) -> Self {
        let ran = pc.oneshot_trapped("--activate all --json");
        assert_unharmed(&ran.report);
        Self::of(Ran { code: ran.status.code(), stdout: ran.stdout, stderr: ran.stderr })
    }

    /// From the daemon that is running.
    fn live(pc: &Pc) -> Self {
        Self::of(pc.pnpctl("list --json"))
    }

    #[track_caller]
    fn device(&self, id: &str) -> &DeviceReport {
        let found = self.report.devices.iter().find(|device| device.ids[0].to_string() == id);
        found.unwrap_or_else(|| panic!("there is no {id}: {:#?}", self.ran))
    }

    /// What a device runs on, or `off`.
    #[track_caller]
    fn values(&self, id: &str) -> String {
        let device = self.device(id);
        if device.active { summarize(&device.resources) } else { "off".into() }
    }

    #[track_caller]
    fn problem(&self, id: &str) -> String {
        self.device(id).problem.as_ref().map(ToString::to_string).unwrap_or_default()
    }

    #[track_caller]
    fn explains(&self, id: &str, sayings: &[&str]) {
        let problem = self.problem(id);
        assert!(sayings.iter().all(|saying| problem.contains(saying)), "{id}: `{problem}` lacks {sayings:?}");
    }

    /// Checks the exit status, and that exactly one line of the log says this.
    #[track_caller]
    fn logs_once(&self, code: i32, saying: &str) {
        let lines = self.ran.stderr.lines().filter(|line| line.contains(saying)).count();
        assert_eq!((self.ran.code, lines), (Some(code), 1), "`{saying}` in {}", self.ran.stderr);
    }
}

#[track_caller]
fn assert_unharmed(bus: &isa::Report) {
    assert_eq!((bus.faults, bus.resets, bus.hung_at), (Faults::default(), 0, None));
    assert!(bus.cards.iter().all(|card| card.state == CardState::WaitForKey), "a card was left awake");
}

/// A device's registers. Cards count in the order of their descriptions.
fn registers(pc: &Pc, card: usize, device: usize) -> isa::DeviceReport {
    pc.cards.report().cards[card].devices[device].clone()
}
