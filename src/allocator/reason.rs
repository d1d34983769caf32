//! Says why a device has less than its best. Every reason speaks of the finished plan.

use std::cell::RefCell;

use super::budget::Budget;
use super::need::bundles;
use super::remedy::{Remedy, Trials};
use super::shortage::{Obstacle, Shortage, Wish};
use super::way::MOST_DESCRIPTORS;
use super::wording::{advice, describe};
use super::{Candidate, Follows, Leader, Placement, Rank};
use crate::resource::{Claim, Configuration, Kind, Resource};
use crate::{Code, Error};

const CUT_SHORT: &str = "the search was cut short";

pub(super) struct Explainer<'a> {
    candidates: &'a [Candidate],
    placements: &'a [Option<Placement>],
    taken: &'a [Claim],
    /// What the plan gives out, and to which device.
    given: Vec<(usize, Claim)>,
    /// For each device, one that follows it.
    followers: Vec<Option<usize>>,
    trials: RefCell<Trials<'a>>,
}

impl<'a> Explainer<'a> {
    pub(super) fn new(
        candidates: &'a [Candidate],
        placements: &'a [Option<Placement>],
        taken: &'a [Claim],
        steps_to_place: u64,
    ) -> Self {
        let mut given = Vec::new();
        for (device, (who, placement)) in candidates.iter().zip(placements).enumerate() {
            let Some(Placement { configuration, resources }) = placement else { continue };
            for resource in resources {
                let descriptor = who.configurations[*configuration].descriptor(resource.kind, resource.index);
                let decodes_10_bits = descriptor.is_some_and(|descriptor| descriptor.decodes_10_bits());
                let claim = Claim::new(resource.kind, resource.span(), who.holder());
                given.push((device, Claim { decodes_10_bits, on_isa_bus: true, ..claim }));
            }
        }
        let mut followers = vec![None; candidates.len()];
        for (device, who) in candidates.iter().enumerate() {
            if let Some(Follows { leader: Leader::Candidate(leader), .. }) = who.follows
                && let Some(follower) = followers.get_mut(leader)
            {
                *follower = Some(device);
            }
        }
        let trials = RefCell::new(Trials::new(candidates, taken, steps_to_place));
        Self { candidates, placements, taken, given, followers, trials }
    }

    /// The steps that it took to try advice out.
    pub(super) fn trial_steps(&self) -> u64 {
        self.trials.borrow().steps()
    }

    pub(super) fn reason(&self, device: usize, budget: &mut Budget) -> Option<Error> {
        let who = Some(&self.candidates[device]).filter(|who| who.rank != Rank::Idle)?;
        let Some(placement) = &self.placements[device] else {
            return Some(Error::new(Code::Conflict, self.left_out(device, budget)));
        };
        let astray = who.follows.and_then(|follows| self.astray(device, follows));
        let code = if astray.is_some() { Code::Irregular } else { Code::PoorerSet };
        let poorer = self.poorer(device, placement, budget);
        let sentences: Vec<_> =
            [astray, poorer, self.without_irq(device, placement, budget)].into_iter().flatten().collect();
        (!sentences.is_empty()).then(|| Error::new(code, sentences.join("; it also ")))
    }

    fn left_out(&self, device: usize, budget: &mut Budget) -> String {
        let wishes: Vec<_> = self.candidates[device].configurations.iter().map(required).collect();
        if wishes.is_empty() {
            return "offers no configuration".into();
        }
        self.why(device, &wishes, "", budget).unwrap_or_else(|| format!("has no place, as {CUT_SHORT}"))
    }

    fn poorer(&self, device: usize, placement: &Placement, budget: &mut Budget) -> Option<String> {
        let who = &self.candidates[device];
        let has = &who.configurations[placement.configuration];
        let best = who
            .configurations
            .iter()
            .min_by_key(|set| set.priority)
            .filter(|best| best.priority < has.priority)?;
        let what = format!("has set {} ({}){}", has.set, has.priority, losses(best, &placement.resources));
        if who.follows.is_some_and(|follows| self.astray(device, follows).is_none()) {
            let port = self.first_port(device)?;
            let offers_port =
                |set: &Configuration| set.descriptor(Kind::Io, 0).is_some_and(|d| d.offers(port));
            if !who.configurations.iter().any(|set| set.priority == best.priority && offers_port(set)) {
                return Some(format!("{what}, since its driver expects port {port:#x}"));
            }
        }
        let wishes: Vec<_> =
            who.configurations.iter().filter(|set| set.priority == best.priority).map(required).collect();
        let subject = match wishes.len() {
            1 => format!("the {} set ", best.priority),
            _ => format!("each {} set ", best.priority),
        };
        let why = self.why(device, &wishes, &subject, budget).unwrap_or_else(|| self.tie(device));
        Some(format!("{what}, since {why}"))
    }

    fn without_irq(&self, device: usize, placement: &Placement, budget: &mut Budget) -> Option<String> {
        let has = &self.candidates[device].configurations[placement.configuration];
        if !drops_irq(has, placement) {
            return None;
        }
        let mut irqs = bundles(has);
        irqs.retain(|(_, bundle)| bundle[0].kind() == Kind::Irq);
        let wish = Wish {
            is_oversized: false,
            set: has.set,
            priority: has.priority,
            bundles: irqs.into_iter().map(|(_, bundle)| bundle).collect(),
        };
        let why = self.why(device, &[wish], "that ", budget).unwrap_or_else(|| CUT_SHORT.into());
        Some(format!("goes without an optional IRQ, since {why}"))
    }

    /// A warning, if the device is not where its driver expects it.
    fn astray(&self, device: usize, Follows { leader, offset }: Follows) -> Option<String> {
        let Some(port) = self.first_port(device) else {
            return Some("has no port, though its driver expects one".into());
        };
        let ahead = match leader {
            Leader::Port(port) => port.into(),
            Leader::Candidate(leader) => match self.first_port(leader) {
                Some(port) => port,
                None => {
                    let leader = self.candidates.get(leader)?.holder();
                    return Some(format!(
                        "is expected by its driver {offset:#x} above {leader}, which has no port"
                    ));
                }
            },
        };
        let expected = ahead + u64::from(offset);
        (port != expected).then(|| format!("is at port {port:#x}, but its driver expects {expected:#x}"))
    }

    /// Why a device does without a set that would fit.
    fn tie(&self, device: usize) -> String {
        match (self.followers[device], self.candidates[device].follows, self.first_port(device)) {
            (Some(follower), ..) => format!(
                "the driver of {} expects their ports to go together",
                self.candidates[follower].holder()
            ),
            (_, Some(follows), Some(port)) if self.astray(device, follows).is_none() => {
                format!("its driver expects port {port:#x}")
            }
            _ => CUT_SHORT.into(),
        }
    }

    /// What keeps the device from all of the wishes; `None` if nothing does. Room that is left for idle
    /// devices is blamed only where nothing else is in the way.
    fn why(&self, device: usize, wishes: &[Wish], subject: &str, budget: &mut Budget) -> Option<String> {
        if wishes.iter().any(|wish| wish.is_oversized) {
            return Some(format!(
                "{subject}has more than the {MOST_DESCRIPTORS} descriptors that a set may have"
            ));
        } else if budget.is_overdrawn() {
            return Some(format!("{subject}needs what is taken; there are too many devices to say by whom"));
        }
        budget.spend(self.given.len());
        let held = |claim| Obstacle { claim, is_room: false };
        let is_idle = |other: usize| {
            self.candidates[other].rank == Rank::Idle && self.candidates[other].current.is_empty()
        };
        let is_owed_room = |other: usize| self.candidates[other].main || self.followers[other].is_some();
        let others = || self.given.iter().filter(|(other, _)| *other != device);
        let mut obstacles: Vec<_> = self.taken.iter().map(held).collect();
        obstacles.extend(others().filter(|(other, _)| !is_idle(*other)).map(|(_, claim)| held(claim)));
        let certain = obstacles.len();
        let rooms = others().filter(|(other, _)| is_idle(*other) && is_owed_room(*other));
        obstacles.extend(rooms.map(|(_, claim)| Obstacle { claim, is_room: true }));
        let shortage = Shortage::find(wishes, &obstacles[..certain], budget)
            .or_else(|| Shortage::find(wishes, &obstacles, budget))?;
        let text = describe(&shortage, subject, budget);
        // A device that has a place would not take a better set out of the room that is left for others.
        let is_placed = self.placements[device].is_some();
        let remedy = if is_placed && certain < obstacles.len() {
            Shortage::find(wishes, &obstacles, budget).and_then(|shortage| shortage.remedy(budget))
        } else {
            shortage.remedy(budget)
        };
        let Some((remedy, claim)) = remedy else { return Some(text) };
        let is_outside_plan = self.taken.iter().any(|taken| std::ptr::eq(taken, claim));
        Some(format!(
            "{text}; {}",
            advice(remedy, is_outside_plan && self.others_gain(device, wishes, remedy))
        ))
    }

    /// Whether a new plan, made with the remedy, is known to grant the device none of its wishes.
    fn others_gain(&self, device: usize, wishes: &[Wish], remedy: Remedy) -> bool {
        let grants = |placement: &Placement, wish: &Wish| {
            let set = &self.candidates[device].configurations[placement.configuration];
            let may_drop = !wish.bundles.iter().any(|bundle| bundle[0].is_optional());
            (set.priority, drops_irq(set, placement)) <= (wish.priority, may_drop)
        };
        self.trials.borrow_mut().placements(remedy).is_some_and(|placements| {
            placements[device].as_ref().is_none_or(|placed| !wishes.iter().any(|wish| grants(placed, wish)))
        })
    }

    fn first_port(&self, device: usize) -> Option<u64> {
        let resources = &self.placements.get(device)?.as_ref()?.resources;
        resources.iter().find(|resource| resource.kind == Kind::Io).map(|resource| resource.first)
    }
}

fn drops_irq(set: &Configuration, placement: &Placement) -> bool {
    let offered = set.descriptors.iter().filter(|d| d.kind() == Kind::Irq && !d.is_null());
    offered.count() > placement.resources.iter().filter(|resource| resource.kind == Kind::Irq).count()
}

fn required(configuration: &Configuration) -> Wish {
    let bundles = bundles(configuration).into_iter().map(|(_, bundle)| bundle);
    Wish {
        is_oversized: configuration.descriptors.len() > MOST_DESCRIPTORS,
        set: configuration.set,
        priority: configuration.priority,
        bundles: bundles.filter(|bundle| !bundle[0].is_optional()).collect(),
    }
}

/// " with 1 of 3 port ranges and 1 of 2 DMA channels", or nothing if the device has as many as `best` gives.
fn losses(best: &Configuration, resources: &[Resource]) -> String {
    let loss = |(kind, things): (Kind, &str)| {
        let could = best.descriptors.iter().filter(|d| d.kind() == kind && !d.is_null()).count();
        match resources.iter().filter(|resource| resource.kind == kind).count() {
            has if has >= could => None,
            0 => Some(format!("no {things}")),
            has => Some(format!("{has} of {could} {things}s")),
        }
    };
    let things = ["port range", "memory range", "IRQ", "DMA channel"];
    let losses: Vec<_> = Kind::ALL.into_iter().zip(things).filter_map(loss).collect();
    if losses.is_empty() { String::new() } else { format!(" with {}", losses.join(" and ")) }
}
