//! What became of each device: told to the caller, logged, and remembered.

use serde::{Deserialize, Serialize};

use super::{
    Layer,
    decision::{Action, Decision},
    wish::{Origin, Wish},
};
use crate::{
    Code, Error,
    resource::{Address, Resource, summarize},
    store::InForce,
};

/// What became of one device, or would.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Outcome {
    /// Which device.
    pub address: Address,
    /// It is as was asked.
    pub granted: bool,
    /// That took a change.
    pub changed: bool,
    /// Whether it is switched on.
    pub active: bool,
    /// What it has.
    pub resources: Vec<Resource>,
    /// Why it was refused, or what is irregular about what it has.
    pub problem: Option<Error>,
    /// No better plan exists. False if the search was cut short.
    pub proved: bool,
}

impl Layer {
    pub(super) fn outcome(&self, decision: &Decision) -> Outcome {
        let Decision { wish: Wish { address, .. }, action, warning, proved } = decision.clone();
        let state = self.state(address).cloned().unwrap_or_default();
        let (active, resources) = (state.active, state.resources);
        let same =
            Outcome { address, granted: true, changed: false, active, resources, problem: warning, proved };
        match action {
            Action::Keep => same,
            Action::SwitchOff => Outcome { changed: true, active: false, resources: Vec::new(), ..same },
            Action::Set(setting) => {
                Outcome { changed: true, active: true, resources: setting.resources, ..same }
            }
            Action::Refuse(why) => Outcome { granted: false, problem: Some(why), ..same },
        }
    }

    /// Closes decisions that have been carried out.
    pub(super) fn conclude(&mut self, decisions: Vec<Decision>) -> Vec<Outcome> {
        let mut outcomes: Vec<_> = decisions.iter().map(|decision| self.outcome(decision)).collect();
        let mut records = Vec::new();
        for (decision, outcome) in decisions.into_iter().zip(&outcomes) {
            announce(&decision, outcome);
            if outcome.changed {
                self.detach(outcome.address);
            }
            records.extend(self.record(decision));
        }
        self.store.put_in_force(records);
        if outcomes.iter().any(|outcome| outcome.changed) {
            self.review_others(&mut outcomes);
        }
        outcomes
    }

    /// A change may have made untrue what was said about the devices that it did not touch.
    pub(super) fn review_others(&mut self, outcomes: &mut [Outcome]) {
        let is_fresh = |outcome: &Outcome| outcome.changed || !outcome.granted;
        self.review(|address| {
            !outcomes.iter().any(|outcome| outcome.address == address && is_fresh(outcome))
        });
        for outcome in outcomes.iter_mut().filter(|outcome| !is_fresh(outcome)) {
            outcome.problem = self.devices.get(&outcome.address).and_then(|device| device.warning.clone());
        }
    }

    fn record(&mut self, Decision { wish, action, warning, .. }: Decision) -> Option<InForce> {
        let device = self.devices.get(&wish.address)?;
        let was_by_hand = self.asked_by_hand(device).is_some_and(|record| !record.choice.disable);
        let device = self.devices.get_mut(&wish.address)?;
        match action {
            Action::Refuse(why) => {
                // A request that was merely mistaken, or that left the device working, is the caller's problem.
                let left_out = !device.state.active
                    && matches!(why.code(), Code::Conflict | Code::Hardware | Code::Firmware);
                let has_caller =
                    wish.origin == Origin::Request || (wish.origin == Origin::Automatic && wish.by_hand);
                if left_out || !has_caller {
                    device.unmet = Some((wish, why));
                }
                return None;
            }
            Action::Keep if wish.origin == Origin::Automatic && wish.gave_way.is_none() => return None,
            Action::Keep => device.warning = warning.or(wish.gave_way.clone()),
            Action::SwitchOff | Action::Set(_) => device.warning = warning,
        }
        (device.unmet, device.gave_way) = (None, wish.gave_way);
        let by_hand = wish.by_hand || (was_by_hand && wish.origin == Origin::Automatic);
        Some(InForce {
            device: device.key,
            choice: wish.choice,
            resources: device.state.resources.clone(),
            by_hand,
            despite: self
                .config
                .entry_for(&device.identity)
                .filter(|_| by_hand)
                .map(|entry| entry.body.clone()),
        })
    }
}

fn announce(decision: &Decision, Outcome { address, problem, .. }: &Outcome) {
    match &decision.action {
        Action::Set(setting) if setting.resources.is_empty() => log!(info, address, "active"),
        Action::Set(setting) => log!(info, address, "active on {}", summarize(&setting.resources)),
        Action::SwitchOff => log!(info, address, "disabled"),
        Action::Keep | Action::Refuse(_) => {}
    }
    match (&decision.action, problem) {
        (Action::Keep, _) if decision.wish.gave_way.is_none() => {}
        (_, Some(problem)) => log!(warn, address, "{problem}"),
        (_, None) => {}
    }
}
