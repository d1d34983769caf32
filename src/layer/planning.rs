//! From wishes to decisions. Nothing here changes a device.

use super::{
    Layer,
    decision::{Action, Decision},
    managed::Managed,
    open::Open,
    review::clashes,
    wish::{Origin, Screened, Wish},
};
use crate::{
    Code, Error,
    allocator::{self, Follows, Leader, Outcome, Plan, Rank},
    config::{Choice, Pin, RegisterName},
    order::Order,
    resource::{Address, Claim, Holder, Kind, Resource},
};

/// Which other devices a plan considers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scope {
    /// None.
    Alone,
    /// It leaves room for the idle ones.
    LookAhead,
    /// It also moves active ones that nobody uses.
    Rearrange,
}

impl Layer {
    /// The groups of wishes that can be planned together.
    pub(super) fn by_side_of_bridge(&self, wishes: Vec<Wish>) -> Vec<Vec<Wish>> {
        let (behind, before): (Vec<_>, _) =
            wishes.into_iter().partition(|wish| self.is_behind_bridge(wish.address));
        [before, behind].into_iter().filter(|wishes| !wishes.is_empty()).collect()
    }

    /// The devices that no wish is about, and that compete with those that one is.
    fn others<'a>(&self, wishes: impl Iterator<Item = &'a Wish>) -> impl Iterator<Item = &Managed> {
        let wished: Vec<Address> = wishes.map(|wish| wish.address).collect();
        let side = wished.first().map(|address| self.is_behind_bridge(*address));
        let competes =
            move |address| !wished.contains(&address) && side == Some(self.is_behind_bridge(address));
        self.devices.values().filter(move |device| competes(device.address()))
    }

    /// Decides what becomes of each wish, and of any device that moves for one.
    pub(super) fn decide(&self, wishes: &[Wish], scope: Scope) -> Vec<Decision> {
        let movers =
            self.others(wishes.iter()).filter(|device| scope == Scope::Rearrange && self.is_movable(device));
        let bystanders = movers.map(|device| self.activation(device));
        let (mut decisions, mut open) = (Vec::new(), Vec::new());
        for wish in wishes.iter().cloned().chain(bystanders) {
            self.sort_in(wish, scope, &mut decisions, &mut open);
        }
        for wish in self.saved_that_give_way(&mut open, &decisions) {
            self.sort_in(wish, scope, &mut decisions, &mut open);
        }
        self.place(open, scope, &mut decisions);
        decisions.retain(|decision| {
            matches!(decision.action, Action::Set(_))
                || wishes.iter().any(|wish| wish.address == decision.wish.address)
        });
        decisions.order_by(|decision| decision.wish.address);
        decisions
    }

    fn sort_in<'a>(
        &'a self,
        mut wish: Wish,
        scope: Scope,
        decisions: &mut Vec<Decision>,
        open: &mut Vec<Open<'a>>,
    ) {
        match self.managed(wish.address).and_then(|device| {
            let screened = self.screen(&wish, scope == Scope::Rearrange)?;
            if let Screened::Open(configurations) = &screened {
                self.check_forcible(&Open::new(device, wish.clone(), configurations.clone()))?;
            }
            Ok((device, screened))
        }) {
            Ok((device, Screened::Met)) => {
                decisions
                    .push(Decision { warning: device.warning.clone(), ..Decision::new(wish, Action::Keep) });
            }
            Ok((_, Screened::SwitchOff)) => decisions.push(Decision::new(wish, Action::SwitchOff)),
            Ok((device, Screened::Open(configurations))) => {
                open.push(Open::new(device, wish, configurations))
            }
            Err(why) if wish.origin == Origin::Saved && !wish.choice.disable => {
                wish.give_way(&why);
                self.sort_in(wish, scope, decisions, open);
            }
            Err(why) => decisions.push(Decision::refusal(wish, why)),
        }
    }

    /// Not even `force` puts a card on the timer's line or on the ports through which it is configured.
    pub(super) fn check_forcible(&self, open: &Open) -> Result<(), Error> {
        if !open.wish.choice.force || !open.device.is_on_card() {
            return Ok(());
        }
        let mut vital = self.claims(&[], false);
        vital.retain(|claim| matches!(claim.holder, Holder::System { .. }));
        let refusal = |clash| Error::new(Code::Conflict, format!("{clash}, which `force` does not override"));
        clashes(&open.forced_claims(), &vital).map(refusal).map_or(Ok(()), Err)
    }

    /// Takes out the saved choices that do not fit beside the `[[device]]` entries, and returns what replaces them.
    fn saved_that_give_way(&self, open: &mut Vec<Open>, decisions: &[Decision]) -> Vec<Wish> {
        let is_saved = |open: &Open| open.wish.origin == Origin::Saved && open.rank == Rank::Pinned;
        if !open.iter().any(is_saved) {
            return Vec::new();
        }
        let contenders = open.iter().filter(|open| open.rank == Rank::Pinned || open.device.state.active);
        let contenders: Vec<_> = contenders
            .map(|open| Open { rank: if is_saved(open) { Rank::Wanted } else { open.rank }, ..open.clone() })
            .collect();
        let plan = self.search(&contenders, self.claims_around(&contenders, decisions));
        let mut replaced = Vec::new();
        for (Open { mut wish, .. }, outcome) in contenders.into_iter().zip(plan.outcomes) {
            if wish.origin == Origin::Saved && outcome.placement.is_none() {
                open.retain(|open| open.wish.address != wish.address);
                wish.give_way(&reason(outcome));
                replaced.push(wish);
            }
        }
        replaced
    }

    fn place(&self, open: Vec<Open>, scope: Scope, decisions: &mut Vec<Decision>) {
        if open.is_empty() {
            return;
        }
        let taken = self.claims_around(&open, decisions);
        let idle = if scope == Scope::Alone { Vec::new() } else { self.idle_devices(&open, decisions) };
        let plan = self.search(&[&open[..], &idle].concat(), taken.clone());
        // An active device that finds no place stays where it is, so the others must be planned around it.
        let is_stuck =
            |open: &Open, outcome: &Outcome| open.device.state.active && outcome.placement.is_none();
        let (stuck, others): (Vec<_>, Vec<_>) =
            open.into_iter().zip(plan.outcomes).partition(|(open, outcome)| is_stuck(open, outcome));
        if !stuck.is_empty() {
            decisions.extend(stuck.into_iter().map(|(open, outcome)| {
                match open.device.meets(&open.wish.choice) {
                    true if open.wish.origin == Origin::Automatic => Decision::new(open.wish, Action::Keep),
                    _ => Decision::refusal(open.wish, reason(outcome)),
                }
            }));
            return self.place(others.into_iter().map(|(open, _)| open).collect(), scope, decisions);
        }
        let decide =
            |(open, outcome)| Decision { proved: plan.proved, ..self.decision(open, outcome, &taken) };
        decisions.extend(others.into_iter().map(decide));
    }

    fn decision(&self, open: Open, outcome: Outcome, taken: &[Claim]) -> Decision {
        let Some(setting) = outcome.placement.as_ref().and_then(|placement| open.setting(placement)) else {
            let mut why = reason(outcome);
            if let Some(driver) = early_driver(&open.wish.choice, taken) {
                why = Error::new(
                    why.code(),
                    format!("{why}; if {driver} is its own driver, load that after pnpd"),
                );
            }
            return Decision::refusal(open.wish, why);
        };
        let forced = clashes(&open.device.claims(&open.forced(&setting.configuration)), taken)
            .map(|clash| Error::new(Code::Irregular, format!("forced, although {clash}")));
        let oddities = self.oddities(open.device, &setting.resources);
        let warning = Error::join([open.wish.gave_way.clone(), forced, oddities, outcome.reason]);
        let rewrites = open.wish.origin != Origin::Automatic && !open.wish.choice.registers.is_empty();
        let is_same =
            open.device.state.active && open.device.state.resources == setting.resources && !rewrites;
        Decision {
            warning,
            ..Decision::new(open.wish, if is_same { Action::Keep } else { Action::Set(setting) })
        }
    }

    /// The devices that may be activated later.
    fn idle_devices(&self, open: &[Open], decisions: &[Decision]) -> Vec<Open<'_>> {
        let wishes =
            open.iter().map(|open| &open.wish).chain(decisions.iter().map(|decision| &decision.wish));
        let has_not_failed =
            |device: &&Managed| device.problem().is_none_or(|problem| problem.code() != Code::Hardware);
        let idle = self
            .others(wishes)
            .filter(|device| !device.state.active && self.is_eligible(device))
            .filter(has_not_failed);
        let open = idle.filter_map(|device| {
            let mut wish = self.standing_wish(device);
            wish.choice.force = false;
            let configurations = self.configurations_for(device, &wish.choice).ok()?;
            Some(Open { rank: Rank::Idle, ..Open::new(device, wish, configurations) })
        });
        open.collect()
    }

    fn claims_around(&self, open: &[Open], decisions: &[Decision]) -> Vec<Claim> {
        let off = decisions.iter().filter(|decision| matches!(decision.action, Action::SwitchOff));
        let wishes = open.iter().map(|open| &open.wish).chain(off.map(|decision| &decision.wish));
        let leaving: Vec<_> = wishes.map(|wish| wish.address).collect();
        self.claims(&leaving, open.iter().any(|open| open.device.is_on_card()))
    }

    pub(super) fn search(&self, open: &[Open], mut taken: Vec<Claim>) -> Plan {
        taken.extend(open.iter().flat_map(Open::forced_claims));
        let candidates: Vec<_> =
            open.iter().map(|one| one.candidate(self.follows(one.device, open))).collect();
        allocator::plan(&candidates, &taken)
    }

    fn follows(&self, device: &Managed, open: &[Open]) -> Option<Follows> {
        let (leader, offset) = self.leader_of(device)?;
        let port = |resources: &[Resource]| {
            RegisterName { kind: Kind::Io, index: 0 }.value(resources)?.try_into().ok().map(Leader::Port)
        };
        let leader = match open.iter().enumerate().find(|(_, open)| open.wish.address == leader.address()) {
            Some((index, open)) => {
                port(&open.forced(open.configurations.first()?)).unwrap_or(Leader::Candidate(index))
            }
            None => port(&leader.state.resources)?,
        };
        Some(Follows { leader, offset })
    }
}

pub(super) fn reason(outcome: Outcome) -> Error {
    outcome.reason.unwrap_or_else(|| Error::new(Code::Conflict, "none of its sets fits"))
}

/// A driver that starts just where a device is told to may be that device's own, loaded too early.
fn early_driver<'a>(choice: &Choice, taken: &'a [Claim]) -> Option<&'a Holder> {
    let &Pin::At(ports) = choice.pins(Kind::Io).first()? else { return None };
    let starting_there =
        taken.iter().filter(|claim| claim.kind == Kind::Io && claim.span.first() == ports.first());
    starting_there.map(|claim| &claim.holder).find(|holder| matches!(holder, Holder::Driver { .. }))
}
