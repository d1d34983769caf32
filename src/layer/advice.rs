//! Tells a device that falls short when rearranging would help it.

use super::{
    Layer,
    decision::{Action, Decision},
    planning::Scope,
    wish::{Origin, Wish},
};
use crate::{Code, Error, resource::Priority};

impl Decision {
    /// The priority of the set that the device is given, if it is given one.
    fn priority(&self) -> Option<Priority> {
        match &self.action {
            Action::Set(setting) => Some(setting.configuration.priority),
            _ => None,
        }
    }

    /// Why the device gets less than it might. `pnpctl auto` would not repeat a request's own values.
    fn shortfall(&mut self) -> Option<&mut Error> {
        let reason =
            if let Action::Refuse(why) = &mut self.action { Some(why) } else { self.warning.as_mut() };
        reason.filter(|why| {
            matches!(why.code(), Code::Conflict | Code::PoorerSet) && self.wish.origin != Origin::Request
        })
    }
}

impl Layer {
    /// Like [`decide`](Self::decide), with that advice added to the reasons.
    pub(super) fn decide_and_advise(&self, wishes: &[Wish], scope: Scope) -> Vec<Decision> {
        let mut decisions = self.decide(wishes, scope);
        let can_move = || self.devices.values().any(|device| self.is_movable(device));
        if scope != Scope::LookAhead || decisions.iter_mut().all(|d| d.shortfall().is_none()) || !can_move() {
            return decisions;
        }
        let rearranged = self.decide(wishes, Scope::Rearrange);
        let moved = rearranged
            .iter()
            .filter(|other| other.priority().is_some() && self.is_active(other.wish.address));
        let moved: Vec<_> = moved.map(|other| other.wish.address.to_string()).collect();
        for decision in decisions.iter_mut().filter(|_| !moved.is_empty()) {
            let then = rearranged
                .iter()
                .find(|other| other.wish.address == decision.wish.address)
                .and_then(Decision::priority);
            let helps = then.is_some_and(|then| decision.priority().is_none_or(|now| then < now));
            if let Some(reason) = decision.shortfall().filter(|_| helps) {
                let advice =
                    format!("`pnpctl auto --rearrange` would make room by moving {}", moved.join(", "));
                *reason = Error::new(reason.code(), format!("{reason}; {advice}"));
            }
        }
        decisions
    }
}
