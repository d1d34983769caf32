//! The ways in which a device can be set up, each with what it demands and what it costs.

use super::budget::Budget;
use super::goal::{Cost, Faults};
use super::need::{Needs, Part, bundles};
use super::{Candidate, Follows, Leader};
use crate::resource::{Kind, Resource};

/// A set with more descriptors is passed over, or one device could use up the budget. ISA has 16 registers.
pub(super) const MOST_DESCRIPTORS: usize = 64;
/// Optional IRQs past this many are kept or dropped together. An ISA device has registers for two.
const MOST_OPTIONAL: usize = 3;
/// How many sets of a device are looked at once other devices have used up the budget.
const FEW_SETS: usize = 8;

/// A need of one device. Where a leader shares it with its follower, the second entries are the follower's.
#[derive(Clone, Copy, Debug)]
pub(super) struct Demand {
    pub need: usize,
    pub devices: [usize; 2],
    /// The register of the device's first part; tied ranges have the next ones.
    pub registers: [u32; 2],
}

impl Demand {
    pub(super) fn new(need: usize, device: usize, register: u32) -> Self {
        Self { need, devices: [device; 2], registers: [register; 2] }
    }

    pub(super) fn device_of(&self, part: &Part) -> usize {
        self.devices[usize::from(part.of_follower)]
    }

    /// What each device is given at one spot.
    pub(super) fn resources(&self, spot: usize, needs: &Needs) -> Vec<(usize, Resource)> {
        let (need, mut registers) = (&needs[self.need], self.registers);
        let resource = |part: &Part| {
            let register = &mut registers[usize::from(part.of_follower)];
            *register += 1;
            (self.device_of(part), Resource::new(need.kind, *register - 1, part.span))
        };
        need.spot(spot).iter().map(resource).collect()
    }
}

/// One way to set up a device, or a leader and its follower. Leaving them out is a way too.
#[derive(Clone, Debug)]
pub(super) struct Way {
    /// Each device that is placed, with the index of its configuration.
    pub configurations: Vec<(usize, usize)>,
    pub demands: Vec<Demand>,
    pub faults: Faults,
    pub cost: Cost,
}

impl Way {
    /// Whether `demands` have room wherever this way has.
    pub(super) fn encloses(&self, demands: &[Demand], needs: &Needs, budget: &mut Budget) -> bool {
        budget.spend(4 + self.demands.len() * demands.len());
        // Each demand takes the place of a different one of ours; only the first 64 are considered.
        let mut spare = u64::MAX;
        demands.len() <= self.demands.len()
            && demands.iter().all(|inner| {
                let mut find = |test: &mut dyn FnMut(usize) -> bool| {
                    let mut ours = self.demands.iter().take(64).enumerate();
                    let (at, _) = ours
                        .find(|(at, d)| spare >> at & 1 == 1 && d.devices == inner.devices && test(d.need))?;
                    spare &= !(1 << at);
                    Some(())
                };
                find(&mut |need| need == inner.need)
                    .or_else(|| find(&mut |need| needs[need].encloses(&needs[inner.need], budget)))
                    .is_some()
            })
    }

    fn first_ports(&self, needs: &Needs) -> Option<usize> {
        self.demands.iter().position(|demand| needs[demand.need].kind == Kind::Io)
    }
}

/// Lists ways, earlier sets first and leaving out last.
pub(super) struct WayFinder<'a, 'n> {
    pub needs: &'a mut Needs<'n>,
    pub budget: &'a mut Budget,
    /// No way has been passed over.
    pub complete: bool,
}

impl WayFinder<'_, '_> {
    pub(super) fn of_device(&mut self, device: usize, who: &Candidate) -> Vec<Way> {
        let mut ways = Vec::new();
        for configuration in 0..who.configurations.len() {
            if configuration >= FEW_SETS && self.budget.is_overdrawn() && who.current.is_empty() {
                self.complete = false;
                break;
            }
            self.of_configuration(device, who, configuration, &mut ways);
        }
        let staying: Vec<_> = ways.iter().filter_map(|way| self.staying(way, &who.current)).collect();
        ways.splice(..0, staying);
        if let Some(Follows { leader: Leader::Port(port), offset }) = who.follows {
            let port = u64::from(port) + u64::from(offset);
            let following: Vec<_> = ways.iter().filter_map(|way| self.at_port(way, port)).collect();
            ways.splice(..0, following);
        }
        ways.retain(|way| self.is_possible(way));
        let faults = Faults::of_leaving_out(who);
        ways.push(Way { configurations: Vec::new(), demands: Vec::new(), faults, cost: 0 });
        ways
    }

    /// Every way of a leader with every way of its follower, following it and not.
    pub(super) fn of_pair(&mut self, leader: &[Way], follower: &[Way], offset: u16) -> Vec<Way> {
        let mut ways = Vec::new();
        for (ahead, behind) in leader.iter().flat_map(|ahead| follower.iter().map(move |way| (ahead, way))) {
            let apart = Way {
                configurations: [&ahead.configurations[..], &behind.configurations].concat(),
                demands: [&ahead.demands[..], &behind.demands].concat(),
                faults: ahead.faults.plus(behind.faults),
                cost: 0,
            };
            self.budget.spend(100 + 20 * apart.demands.len());
            if let (Some(first), Some(second)) =
                (ahead.first_ports(self.needs), behind.first_ports(self.needs))
            {
                let mut way = Way { faults: ahead.faults.plus(behind.faults.following()), ..apart.clone() };
                let second = way.demands.remove(ahead.demands.len() + second);
                let first = &mut way.demands[first];
                first.need = self.needs.join(first.need, second.need, offset, self.budget);
                (first.devices[1], first.registers[1]) = (second.devices[0], second.registers[0]);
                if self.is_possible(&way) {
                    ways.push(way);
                }
            }
            ways.push(apart);
        }
        ways
    }

    /// One way for each choice of optional IRQs to drop.
    fn of_configuration(&mut self, device: usize, who: &Candidate, index: usize, ways: &mut Vec<Way>) {
        let configuration = &who.configurations[index];
        if configuration.descriptors.len() > MOST_DESCRIPTORS {
            self.complete = false;
            return;
        }
        let mut optional = 0;
        let mut demands = Vec::new();
        for (register, descriptors) in bundles(configuration) {
            let is_optional = descriptors[0].is_optional();
            let dropped_by = u8::from(is_optional) << optional.min(MOST_OPTIONAL - 1);
            optional += usize::from(is_optional);
            demands
                .push((Demand::new(self.needs.add(&descriptors, self.budget), device, register), dropped_by));
        }
        self.complete &= optional <= MOST_OPTIONAL;
        for drop in 0..1u8 << optional.min(MOST_OPTIONAL) {
            let kept: Vec<_> =
                demands.iter().filter(|(_, by)| by & drop == 0).map(|(kept, _)| *kept).collect();
            self.budget.spend(100 + 10 * demands.len());
            let dropped = u8::try_from(demands.len() - kept.len()).unwrap_or(u8::MAX);
            let faults = Faults::of_placing(who, configuration.priority, dropped.into());
            ways.push(Way { configurations: vec![(device, index)], demands: kept, faults, cost: 0 });
        }
    }

    /// The way narrowed to the values that the device has now, if it offers just those.
    fn staying(&mut self, way: &Way, current: &[Resource]) -> Option<Way> {
        let mut way = (!current.is_empty()).then(|| Way { faults: way.faults.staying(), ..way.clone() })?;
        let mut kept = 0;
        for demand in &mut way.demands {
            let register = (self.needs[demand.need].kind, demand.registers[0]);
            let now = current.iter().find(|now| (now.kind, now.index) == register)?;
            demand.need = self.needs.only(demand.need, now.first, self.budget)?;
            kept += demand
                .resources(0, self.needs)
                .iter()
                .try_fold(0, |count, (_, resource)| current.contains(resource).then_some(count + 1))?;
        }
        (kept == current.len()).then_some(way)
    }

    fn at_port(&mut self, way: &Way, port: u64) -> Option<Way> {
        let first = way.first_ports(self.needs)?;
        let need = self.needs.only(way.demands[first].need, port, self.budget)?;
        let mut way = Way { faults: way.faults.following(), ..way.clone() };
        way.demands[first].need = need;
        Some(way)
    }

    fn is_possible(&mut self, way: &Way) -> bool {
        let blocked =
            way.demands.iter().map(|demand| &self.needs[demand.need]).find(|need| need.count() == 0);
        self.complete &= !blocked.is_some_and(|need| need.abridged);
        blocked.is_none()
    }
}
