//! Which entry serves which devices.

use serde::{Deserialize, Serialize};

use super::{Action, DriverRule, Method, action::command_line, template::Group};
use crate::{
    config::{Entry, Identity},
    order::Order,
    resource::{Address, Descriptor, IdPattern, Options, Resource},
};

/// A device, as the driver rules see it.
#[derive(Clone, Copy, Debug)]
pub struct Fitted<'a> {
    /// Which device it is.
    pub identity: &'a Identity,
    /// Its protocol's name.
    pub protocol: &'a str,
    /// Its name, and its card's.
    pub names: [&'a str; 2],
    /// What it offers.
    pub options: &'a Options,
    /// What it has; nothing, while it is off.
    pub resources: &'a [Resource],
}

impl Fitted<'_> {
    pub(super) fn descriptors(&self) -> impl Iterator<Item = &Descriptor> {
        let Options { before, sets, after } = self.options;
        before.iter().chain(sets.iter().flat_map(|set| &set.descriptors)).chain(after)
    }

    fn address(&self) -> Address {
        self.identity.address
    }

    fn is_off(&self) -> bool {
        self.resources.is_empty() && self.descriptors().any(|descriptor| !descriptor.is_null())
    }

    /// The motherboard is the card of the devices that have none.
    fn is_beside(&self, other: &Self) -> bool {
        (self.protocol, self.address().card()) == (other.protocol, other.address().card())
    }
}

/// A driver, and the devices of one card that it would serve.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Binding {
    /// The driver's name.
    pub name: String,
    /// How it gets the devices.
    pub method: Method,
    /// The device that matched, then the others that the driver uses.
    pub devices: Vec<Address>,
    /// Whether this kernel has the driver.
    pub available: bool,
    /// The command with its placeholders left in.
    pub template: String,
    /// What to type to hand the devices over, once they are active.
    pub command: Option<String>,
    /// Why there is no `command`.
    pub obstacle: Option<String>,
}

/// A binding, and how to carry it out.
#[derive(Clone, Debug)]
pub struct Assignment {
    /// What is published.
    pub binding: Binding,
    /// The device that matched.
    pub lead: Address,
    /// What to do and the words of `command`, or the `obstacle`.
    pub work: Result<(Action, Vec<String>), String>,
}

struct Match<'a> {
    entry: &'a Entry<DriverRule>,
    group: Group<'a>,
    available: bool,
}

/// Which driver would serve which devices.
pub fn bindings(
    rules: &[Entry<DriverRule>],
    devices: &[Fitted],
    has_module: &dyn Fn(&str) -> bool,
) -> Vec<Binding> {
    assignments(rules, devices, has_module).into_iter().map(|assignment| assignment.binding).collect()
}

/// The same, with what to do. A device goes to the last entry that fits it and whose driver the kernel
/// has; failing that, to the last that fits, so that the user learns what is missing.
pub fn assignments(
    rules: &[Entry<DriverRule>],
    devices: &[Fitted],
    has_module: &dyn Fn(&str) -> bool,
) -> Vec<Assignment> {
    let mut matches = matches(rules, devices, has_module);
    matches.order_by(|found| found.group.lead.address());
    let actions: Vec<_> = matches.iter().map(Match::action).collect();
    let assign = |(Match { entry, group, available }, action): (&Match, &Result<Action, String>)| {
        let work = action.clone().and_then(|action| {
            action.arguments(actions.iter().flatten()).map(|arguments| (action, arguments))
        });
        let binding = Binding {
            name: entry.body.name(),
            method: entry.body.method(),
            devices: addresses(group).collect(),
            available: *available,
            template: entry.body.outline(),
            command: work.as_ref().ok().map(|(_, arguments)| command_line(arguments)),
            obstacle: work.as_ref().err().cloned(),
        };
        Assignment { binding, lead: group.lead.address(), work }
    };
    matches.iter().zip(&actions).map(assign).collect()
}

fn matches<'a>(
    rules: &'a [Entry<DriverRule>],
    devices: &'a [Fitted],
    has_module: &dyn Fn(&str) -> bool,
) -> Vec<Match<'a>> {
    let fits = |entry: &Entry<DriverRule>, device: &Fitted| {
        entry.selector.selects(device.identity) && entry.body.admits(device)
    };
    let mut candidates = Vec::new();
    for device in devices {
        let mut vetoes = Vec::<&DriverRule>::new();
        for (rank, entry) in rules.iter().rev().enumerate().filter(|(_, entry)| fits(entry, device)) {
            if entry.body.disables() {
                vetoes.push(&entry.body);
            } else if !vetoes.iter().any(|veto| veto.overrules(&entry.body)) {
                candidates.push((entry.body.module().is_none_or(has_module), rank, entry, device));
            }
        }
    }
    candidates.order_by(|&(available, rank, ..)| (!available, rank));
    let (mut free, mut matches) = (Vec::from_iter(devices), Vec::new());
    for (available, _, entry, lead) in candidates {
        if let Some(group) = gather(&entry.body, lead, &free) {
            free.retain(|device| addresses(&group).all(|taken| taken != device.address()));
            matches.push(Match { entry, group, available });
        }
    }
    matches
}

/// The lead and its companions, if it and those that the driver needs are among the `free`.
fn gather<'a>(rule: &'a DriverRule, lead: &'a Fitted, free: &[&'a Fitted]) -> Option<Group<'a>> {
    free.iter().find(|device| device.address() == lead.address())?;
    let mut group = Group { lead, companions: Vec::new() };
    for (name, patterns, is_needed) in rule.companions() {
        let has =
            |device: &Fitted, pattern: &IdPattern| device.identity.ids.iter().any(|id| pattern.matches(*id));
        let found = free.iter().find(|device| {
            device.is_beside(lead)
                && patterns.iter().any(|pattern| has(device, pattern))
                && addresses(&group).all(|taken| taken != device.address())
        });
        match found {
            Some(device) => group.companions.push((name, device)),
            None if is_needed => return None,
            None => {}
        }
    }
    Some(group)
}

fn addresses(group: &Group) -> impl Iterator<Item = Address> {
    let companions = group.companions.iter().map(|(_, device)| device.address());
    [group.lead.address()].into_iter().chain(companions)
}

impl Match<'_> {
    fn action(&self) -> Result<Action, String> {
        let rule = &self.entry.body;
        let is_needed = |name| rule.companions().any(|(own, _, is_needed)| is_needed && own == name);
        let needed = self.group.companions.iter().filter(|(name, _)| is_needed(*name));
        let off = [self.group.lead].into_iter().chain(needed.map(|(_, device)| *device));
        let off: Vec<_> =
            off.filter(|device| device.is_off()).map(|device| device.address().to_string()).collect();
        match off.is_empty() {
            true => rule.action(&self.group),
            false => Err(format!("not active; run `pnpctl auto {}` first", off.join(" "))),
        }
    }
}
