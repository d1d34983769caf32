//! Keeps what is said about each device true as the machine changes around it.

use super::{Layer, decision::Action, managed::Managed, narrow::not_offered, open::Open, planning::Scope};
use crate::{
    Code, Error,
    config::Choice,
    order::Order,
    resource::{Address, Claim, Holder, Kind, Resource},
};

impl Layer {
    /// Works out afresh the problems of the devices that `is_due` picks.
    pub(super) fn review(&mut self, is_due: impl Fn(Address) -> bool) {
        let due = self.devices.values().filter(|device| is_due(device.address()));
        let findings: Vec<_> = due
            .map(|device| (device.address(), self.why_still_unmet(device), self.warning(device)))
            .collect();
        for (address, why, warning) in findings {
            if let Some(device) = self.devices.get_mut(&address) {
                device.unmet = device.unmet.take().map(|(wish, _)| wish).zip(why);
                device.warning = warning;
            }
        }
    }

    fn why_still_unmet(&self, device: &Managed) -> Option<Error> {
        let (wish, why) = device.unmet.as_ref()?;
        if why.code() != Code::Conflict {
            return Some(why.clone());
        }
        match self.decide(std::slice::from_ref(wish), Scope::Alone).pop()?.action {
            Action::Refuse(why) => Some(why),
            _ => None,
        }
    }

    fn warning(&self, device: &Managed) -> Option<Error> {
        let resources = &device.state.resources;
        if !device.state.active || device.state.unverified {
            return None;
        }
        let in_force = self.store.in_force(device.key);
        // What firmware chose is its own affair, unless it cannot work.
        if in_force.is_none() {
            let oddities = device.gaps(resources).and_then(|_| self.oddities(device, resources));
            return Error::join([self.overlap(device, false), oddities]).filter(|_| device.is_on_card());
        }
        let overlap = self.overlap(device, in_force.is_some_and(|record| record.choice.force));
        let misplaced = self.misplaced(device);
        Error::join([
            device.gave_way.clone(),
            overlap,
            self.oddities(device, resources),
            self.shortfall(device),
            misplaced,
        ])
    }

    /// The kernel's claims on a device are as a rule its own driver's, so they count only if it was forced on them.
    fn overlap(&self, device: &Managed, was_forced: bool) -> Option<Error> {
        let mut others = self.claims(&[device.address()], device.is_on_card());
        others.retain(|claim| {
            was_forced || !matches!(claim.holder, Holder::Driver { .. } | Holder::Hardware { .. })
        });
        let clash = clashes(&device.claims(&device.state.resources), &others)?;
        Some(match was_forced {
            true => Error::new(Code::Irregular, format!("forced, although {clash}")),
            false => Error::new(
                Code::Irregular,
                format!("{clash}; `pnpctl auto --rearrange` moves what nobody uses"),
            ),
        })
    }

    /// What is wrong with these values whatever else is in the machine.
    pub(super) fn oddities(&self, device: &Managed, resources: &[Resource]) -> Option<Error> {
        let Some(set) = device.configuration_of(resources) else {
            let message = match device.gaps(resources) {
                Some((_, gaps)) => {
                    let gaps = gaps.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
                    format!(
                        "it has nothing in {gaps}, which is unlisted and may not work; unless it works as it is, `pnpctl disable` and `auto` set it up afresh"
                    )
                }
                None => {
                    let why = not_offered(
                        &device.configurations.iter().collect::<Vec<_>>(),
                        &Choice::exactly(resources),
                    );
                    format!("it is on unlisted values, and may not work: {why}")
                }
            };
            return Some(Error::new(Code::Irregular, message));
        };
        let offered =
            device.device.options.configurations().into_iter().find(|offered| offered.set == set.set)?;
        let wants_dma = offered.descriptors.iter().any(|d| d.kind() == Kind::Dma && !d.is_null());
        let message = "it has no DMA channel, since the bridge passes none (`[isa] dma = false`); \
                       what needs DMA, such as playing or recording sampled sound, will not work";
        (wants_dma && device.lacks_dma(&self.config)).then(|| Error::new(Code::NoDma, message))
    }

    /// Why an active device has a poorer set than it could have.
    fn shortfall(&self, device: &Managed) -> Option<Error> {
        let now = device.configuration_of(&device.state.resources)?;
        let wish = self.activation(device);
        let mut better = self.configurations_for(device, &wish.choice).ok()?;
        better.retain(|set| set.priority < now.priority);
        better.first()?;
        let plan = self.search(
            &[Open::new(device, wish, better)],
            self.claims(&[device.address()], device.is_on_card()),
        );
        let why = plan
            .outcomes
            .into_iter()
            .next()
            .filter(|outcome| outcome.placement.is_none())
            .and_then(|o| o.reason);
        let why = why.map_or("fits now; `pnpctl auto --rearrange` takes it".into(), |why| {
            format!("does not fit: {why}")
        });
        Some(Error::new(
            Code::PoorerSet,
            format!("it has set {} ({}); a better one {why}", now.set, now.priority),
        ))
    }

    /// The device on the same card whose first port this one's should follow, and at what distance.
    pub(super) fn leader_of(&self, device: &Managed) -> Option<(&Managed, u16)> {
        let follows = device.quirks.iter().rev().find_map(|quirk| quirk.follows.as_ref())?;
        let card = device.address().card()?;
        let leads = |other: &&Managed| {
            let has_id =
                other.device.ids.iter().any(|id| follows.ids.iter().any(|pattern| pattern.matches(*id)));
            has_id && other.address().card() == Some(card) && other.address() != device.address()
        };
        Some((self.devices.values().find(leads)?, follows.offset.0))
    }

    fn misplaced(&self, device: &Managed) -> Option<Error> {
        let (leader, offset) = self.leader_of(device)?;
        let port =
            |device: &Managed| device.state.resources.iter().find(|r| r.kind == Kind::Io).map(|r| r.first);
        let (port, expected) = (port(device)?, port(leader)? + u64::from(offset));
        let message = format!(
            "its driver expects it at {expected:#x}, {offset:#x} above {}, not at {port:#x}",
            leader.address()
        );
        (port != expected).then(|| Error::new(Code::Irregular, message))
    }
}

/// `IRQ 5 is used by eth0`, for each of `own` that one of `others` stands in the way of.
pub(super) fn clashes(own: &[Claim], others: &[Claim]) -> Option<String> {
    let clash = |own: &Claim| {
        let other = others.iter().find(|other| other.blocks(own.kind, own.span, own.decodes_10_bits))?;
        // Where they meet at an alias, the claim's own address is the one that the user knows.
        let value = if own.span.overlaps(other.span) {
            own.span.first().max(other.span.first())
        } else {
            own.span.first()
        };
        Some(format!("{} {} {}", own.kind.noun(), own.kind.value_text(value), other.holder.predicate()))
    };
    let mut clashes: Vec<_> = own.iter().filter_map(clash).collect();
    clashes.order_by(Clone::clone);
    clashes.dedup();
    (!clashes.is_empty()).then(|| clashes.join(" and "))
}
