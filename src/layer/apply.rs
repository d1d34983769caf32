//! Carries decisions out on the hardware, and takes them back when it fails half way.

use std::collections::BTreeMap;

use super::{
    Layer, Outcome,
    planning::{Action, Decision, Scope},
    wish::{Origin, Wish},
};
use crate::{
    Code, Error,
    config::Choice,
    protocol::{Setting, State},
    resource::{Address, Claim, Holder, Kind, Span, summarize},
    store::InForce,
};

/// How often one device may find its ports occupied before it is given up.
const MAX_RANGE_CHECKS: u32 = 24;
const UNKNOWN_DEVICE: &str = "an unknown device, found by the I/O range check";

/// What a failure of the hardware means for the rest of a plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum OnFailure {
    /// Everything is put back.
    UndoAll,
    /// The others go on without that device.
    GoOn,
}

enum Setback {
    /// Something else answers on these ports.
    Occupied(Vec<Span>),
    Failed(Error),
}

/// The devices that were touched, as they were before.
pub(super) type Journal = BTreeMap<Address, State>;

impl Layer {
    /// Grants what it can of `wishes`. It fails only under [`OnFailure::UndoAll`].
    pub(super) fn grant(
        &mut self,
        wishes: Vec<Wish>,
        scope: Scope,
        on_failure: OnFailure,
    ) -> Result<Vec<Outcome>, Error> {
        let mut outcomes = Vec::new();
        for wishes in self.by_side_of_bridge(wishes) {
            outcomes.extend(self.grant_together(wishes, scope, on_failure)?);
        }
        outcomes.sort_by_key(|outcome| outcome.address);
        Ok(outcomes)
    }

    fn grant_together(
        &mut self,
        mut wishes: Vec<Wish>,
        scope: Scope,
        on_failure: OnFailure,
    ) -> Result<Vec<Outcome>, Error> {
        let (mut outcomes, mut range_checks) = (Vec::new(), BTreeMap::<Address, u32>::new());
        while !wishes.is_empty() {
            let mut decisions = self.decide_and_advise(&wishes, scope);
            let mut journal = Journal::new();
            let Err((failed, setback)) = self.carry_out(&decisions, &mut journal) else {
                outcomes.extend(self.conclude(decisions, &journal));
                break;
            };
            let (address, failed) = (failed.address, failed.clone());
            let checks = range_checks.entry(address).and_modify(|count| *count += 1).or_insert(1);
            let error = match setback {
                Setback::Failed(error) => error,
                Setback::Occupied(spans) if *checks <= MAX_RANGE_CHECKS => {
                    self.put_back(&journal);
                    self.note_occupied(address, spans);
                    continue;
                }
                Setback::Occupied(_) => Error::new(
                    Code::Hardware,
                    "its I/O range check finds every place occupied; `force` with the ports given skips the check",
                ),
            };
            let is_bystander = wishes.iter().all(|wish| wish.address != address);
            let undo_all = on_failure == OnFailure::UndoAll || is_bystander;
            // Devices that were merely switched on can stay; ones that moved may have moved for the failed one.
            if undo_all || journal.values().any(|before| before.active) {
                self.put_back(&journal);
                journal.clear();
            }
            decisions.retain(|decision| {
                journal.contains_key(&decision.wish.address) && decision.wish.address != address
            });
            decisions.push(Decision::refusal(failed, error.clone()));
            wishes.retain(|wish| decisions.iter().all(|decision| decision.wish.address != wish.address));
            outcomes.extend(self.conclude(decisions, &journal));
            if undo_all {
                return Err(error.about(address));
            }
        }
        Ok(outcomes)
    }

    /// Everything that leaves goes first, so that no two devices ever share a value.
    fn carry_out<'a>(
        &mut self,
        decisions: &'a [Decision],
        journal: &mut Journal,
    ) -> Result<(), (&'a Wish, Setback)> {
        let failed = |wish, error| (wish, Setback::Failed(error));
        let settings = || {
            decisions.iter().filter_map(|Decision { wish, action, .. }| match action {
                Action::Set(setting) => Some((wish, setting)),
                _ => None,
            })
        };
        for Decision { wish, action, .. } in decisions {
            if matches!(action, Action::SwitchOff | Action::Set(_)) {
                self.switch_off(wish.address, journal).map_err(|error| failed(wish, error))?;
            }
        }
        for (wish, setting) in settings().filter(|(wish, _)| !wish.choice.force) {
            let spans = self.occupied_ports(wish.address, setting).map_err(|error| failed(wish, error))?;
            if !spans.is_empty() {
                return Err((wish, Setback::Occupied(spans)));
            }
        }
        settings().try_for_each(|(wish, setting)| {
            self.switch_on(wish.address, setting, journal).map_err(|error| failed(wish, error))
        })
    }

    fn occupied_ports(&mut self, address: Address, setting: &Setting) -> Result<Vec<Span>, Error> {
        let (protocol, device) = self.with_protocol(address)?;
        if device.state.active { Ok(Vec::new()) } else { protocol.occupied_ports(&device.device, setting) }
    }

    /// A device that cannot be disabled is left on, and takes its new values as it is.
    pub(super) fn switch_off(&mut self, address: Address, journal: &mut Journal) -> Result<(), Error> {
        let (protocol, device) = self.with_protocol(address)?;
        if device.state.active && device.device.can_disable {
            protocol.disable(&device.device)?;
            journal.entry(address).or_insert(std::mem::take(&mut device.state));
        }
        Ok(())
    }

    pub(super) fn switch_on(
        &mut self,
        address: Address,
        setting: &Setting,
        journal: &mut Journal,
    ) -> Result<(), Error> {
        let (protocol, device) = self.with_protocol(address)?;
        device.expect(&Choice::exactly(&setting.resources));
        protocol.set(&device.device, setting)?;
        journal
            .entry(address)
            .or_insert(std::mem::replace(&mut device.state, State::active(setting.resources.clone())));
        Ok(())
    }

    fn note_occupied(&mut self, finder: Address, spans: Vec<Span>) {
        for span in spans {
            log!(warn, finder, "something else answers at {span}, so those ports are left alone");
            let holder = Holder::Hardware { name: UNKNOWN_DEVICE.into() };
            self.discovered.push(Claim::new(Kind::Io, span, holder));
        }
    }

    /// Records and logs what became of each device.
    fn conclude(&mut self, decisions: Vec<Decision>, journal: &Journal) -> Vec<Outcome> {
        let outcomes: Vec<_> = decisions.iter().map(|decision| self.outcome(decision)).collect();
        let mut records = Vec::new();
        for (decision, outcome) in decisions.into_iter().zip(&outcomes) {
            announce(&decision, outcome);
            if outcome.changed {
                self.detach(outcome.address);
            }
            records.extend(self.record(decision));
        }
        self.store.put_in_force(records);
        // What was freed may have made the reasons given earlier untrue.
        if journal.values().any(|before| before.active) {
            self.review(|address| outcomes.iter().all(|outcome| outcome.address != address));
        }
        outcomes
    }

    fn record(&mut self, Decision { wish, action, warning, .. }: Decision) -> Option<InForce> {
        let device = self.devices.get_mut(&wish.address)?;
        let was_by_hand =
            self.store.in_force(device.key).is_some_and(|record| record.by_hand && !record.choice.disable);
        match action {
            Action::Refuse(why) => {
                // A request that was merely mistaken, or that left the device working, is the caller's problem.
                let left_out = !device.state.active
                    && matches!(why.code(), Code::Conflict | Code::Hardware | Code::Firmware);
                if left_out || wish.origin != Origin::Request {
                    device.unmet = Some((wish, why));
                }
                return None;
            }
            Action::Keep if wish.origin == Origin::Automatic && wish.gave_way.is_none() => return None,
            Action::Keep => device.warning = warning.or(wish.gave_way.clone()).or(device.warning.take()),
            Action::SwitchOff | Action::Set(_) => device.warning = warning,
        }
        (device.unmet, device.gave_way) = (None, wish.gave_way);
        let by_hand = wish.by_hand || (was_by_hand && wish.origin == Origin::Automatic);
        Some(InForce { device: device.key, choice: wish.choice, by_hand })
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
