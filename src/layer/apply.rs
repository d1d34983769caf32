//! Carries decisions out on the hardware, and takes them back when it fails half way.

use std::collections::BTreeMap;

use super::{
    Layer, Outcome,
    decision::{Action, Decision},
    managed::Managed,
    planning::Scope,
    wish::Wish,
};
use crate::{
    Code, Error,
    config::Choice,
    order::Order,
    protocol::{Setting, State},
    resource::{Address, Claim, Holder, Kind, Span},
};

/// How often one device may find its ports occupied before it is given up.
const MAX_RANGE_CHECKS: u32 = 24;
const EVERY_PLACE_OCCUPIED: &str =
    "its I/O range check finds every place occupied; `force` with the ports given skips the check";
const UNKNOWN_DEVICE: &str = "an unknown device, found by the I/O range check";

/// What a failure of the hardware means for the rest of a plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum OnFailure {
    /// Everything is put back.
    UndoAll,
    /// Everything is put back, unless that device has failed before: it must not stop the others for good.
    UndoAllOnce,
    /// The others go on without that device.
    GoOn,
}

impl OnFailure {
    fn gives_up(self, device: &Managed, error: &Error) -> bool {
        let has_failed_before = device.problem().is_some_and(|known| known.code() == error.code());
        self == Self::UndoAll || (self == Self::UndoAllOnce && !has_failed_before)
    }
}

enum Setback {
    /// Something else answers on these ports.
    Occupied(Vec<Span>),
    Failed(Error),
}

/// The devices that were touched, as they were before.
pub(super) type Journal = BTreeMap<Address, State>;

impl Layer {
    /// Grants what it can of `wishes`. It fails only if it had to undo everything.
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
        outcomes.order_by(|outcome| outcome.address);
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
            let (decisions, mut journal) = (self.decide_and_advise(&wishes, scope), Journal::new());
            let Err((failed, setback)) = self.carry_out(&decisions, &mut journal) else {
                outcomes.extend(self.conclude(decisions));
                break;
            };
            let address = failed.address;
            let checks = range_checks.entry(address).and_modify(|count| *count += 1).or_insert(1);
            let error = match setback {
                Setback::Failed(error) => error,
                Setback::Occupied(spans) if *checks <= MAX_RANGE_CHECKS => {
                    self.put_back(&journal);
                    self.note_occupied(address, spans);
                    continue;
                }
                Setback::Occupied(_) => Error::new(Code::Hardware, EVERY_PLACE_OCCUPIED),
            };
            let is_bystander = wishes.extract_if(.., |wish| wish.address == address).count() == 0;
            let gives_up = is_bystander || on_failure.gives_up(self.managed(address)?, &error);
            // Devices that moved may have moved for the failed one, and be in each other's old places.
            if gives_up || journal.values().any(|before| before.active) {
                self.put_back(&std::mem::take(&mut journal));
            }
            outcomes.extend(self.conclude(vec![Decision::refusal(failed.clone(), error.clone())]));
            if gives_up {
                return Err(error.about(address));
            }
            let done = self.keep_what_is_still_right(&wishes, scope, journal);
            wishes.retain(|wish| done.iter().all(|decision| decision.wish.address != wish.address));
            outcomes.extend(self.conclude(done));
        }
        Ok(outcomes)
    }

    /// Plans again as if the devices in `journal` were still off. Those that get the same values stay on.
    fn keep_what_is_still_right(
        &mut self,
        wishes: &[Wish],
        scope: Scope,
        mut journal: Journal,
    ) -> Vec<Decision> {
        if journal.is_empty() {
            return Vec::new();
        }
        self.swap_states(&mut journal);
        let mut decisions = self.decide_and_advise(wishes, scope);
        self.swap_states(&mut journal);
        decisions.retain(|Decision { wish, action, .. }| {
            let has = |setting: &Setting| {
                self.state(wish.address).is_some_and(|now| now.resources == setting.resources)
            };
            matches!(action, Action::Set(setting) if has(setting)) && journal.remove(&wish.address).is_some()
        });
        self.put_back(&journal);
        decisions
    }

    fn swap_states(&mut self, journal: &mut Journal) {
        for (address, state) in journal {
            self.devices.entry(*address).and_modify(|device| std::mem::swap(&mut device.state, state));
        }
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
        device.watch_undeclared(&Choice::exactly(&setting.resources));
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
}
