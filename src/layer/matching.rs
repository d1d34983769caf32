//! Brings devices and drivers together. The layer never waits for a driver: an answer is a later call.

use super::{
    Answer, Driver, Layer, Outcome, Probe, Ticket,
    apply::OnFailure,
    managed::Managed,
    planning::Scope,
    wish::{Origin, Wish},
};
use crate::{Code, Error, config::Choice, resource::Address};

const MAX_DRIVERS: usize = 256;

/// A device's tie to a driver.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Attachment {
    Free,
    Probing { driver: String, ticket: Ticket, activated_for_it: bool },
    Bound(String),
}

impl Attachment {
    pub fn driver(&self) -> Option<&str> {
        match self {
            Self::Free => None,
            Self::Probing { driver, .. } | Self::Bound(driver) => Some(driver),
        }
    }
}

impl Layer {
    /// Adds a driver. Each free device that it matches is activated, and then probed.
    pub fn register_driver(&mut self, driver: Driver) -> Result<(), Error> {
        driver.check()?;
        if self.drivers.iter().any(|other| other.name == driver.name) {
            return Err(Error::new(
                Code::AlreadyExists,
                format!("a driver named {} is registered already", driver.name),
            ));
        }
        if self.drivers.len() == MAX_DRIVERS {
            return Err(Error::new(
                Code::InvalidArgument,
                format!("there are {MAX_DRIVERS} drivers already, the limit"),
            ));
        }
        let matching = self.devices.values().filter(|device| driver.matches(&device.identity).is_some());
        let matching = matching.map(Managed::address).collect();
        self.drivers.push(driver);
        // A kernel driver may have let go of a device since the last request.
        self.look();
        self.offer(matching);
        Ok(())
    }

    /// Removes a driver. Its devices stay on, and are offered to the other drivers.
    pub fn unregister_driver(&mut self, name: &str) -> Result<(), Error> {
        let unknown = || Error::new(Code::NotRegistered, format!("no driver named {name} is registered"));
        let index = self.drivers.iter().position(|driver| driver.name == name).ok_or_else(unknown)?;
        let held = self.devices.values().filter(|device| device.attachment.driver() == Some(name));
        let held: Vec<_> = held.map(Managed::address).collect();
        held.iter().for_each(|address| self.detach(*address));
        self.drivers.remove(index);
        self.devices.values_mut().for_each(|device| device.probed_by.retain(|driver| driver != name));
        self.offer(held);
        Ok(())
    }

    /// Takes the answer to a probe that was put off. One that is no longer awaited is ignored.
    pub fn answer_probe(&mut self, ticket: Ticket, answer: Answer) {
        let awaits = |device: &&Managed| matches!(device.attachment, Attachment::Probing { ticket: own, .. } if own == ticket);
        if let Some(address) = self.devices.values().find(awaits).map(Managed::address) {
            self.settle(address, answer);
            self.offer(vec![address]);
        }
    }

    /// The driver that is bound to a device: one of this layer's, or the kernel's.
    pub fn driver_of(&self, device: Address) -> Option<&str> {
        let device = self.devices.get(&device)?;
        match &device.attachment {
            Attachment::Bound(driver) => Some(driver),
            _ => device.state.kernel_driver.as_deref(),
        }
    }

    /// Grants wishes, and offers the devices that are active afterwards to the drivers.
    pub(super) fn grant_and_offer(
        &mut self,
        wishes: Vec<Wish>,
        scope: Scope,
        on_failure: OnFailure,
    ) -> Result<Vec<Outcome>, Error> {
        let outcomes = self.grant(wishes, scope, on_failure)?;
        let active: Vec<_> =
            outcomes.iter().filter(|outcome| outcome.active).map(|outcome| outcome.address).collect();
        for device in self.devices.values_mut().filter(|device| active.contains(&device.address())) {
            // Somebody else wants it on now, whatever the driver answers.
            if let Attachment::Probing { activated_for_it, .. } = &mut device.attachment {
                *activated_for_it = false;
            }
        }
        self.offer(active);
        Ok(outcomes)
    }

    /// Ends a device's tie to its driver, and lets every driver try it again.
    pub(super) fn detach(&mut self, address: Address) {
        let Some(device) = self.devices.get_mut(&address) else { return };
        device.probed_by.clear();
        let attachment = std::mem::replace(&mut device.attachment, Attachment::Free);
        if let Some(driver) = self.drivers.iter_mut().find(|driver| attachment.driver() == Some(&driver.name))
        {
            log!(info, address, "released by {}", driver.name);
            (driver.remove)(address);
        }
    }

    /// Lets the drivers probe these devices in turn, until each is taken or nobody is left to ask.
    pub(super) fn offer(&mut self, mut addresses: Vec<Address>) {
        loop {
            addresses.retain(|address| self.next_driver(*address).is_some());
            if addresses.is_empty() {
                return;
            }
            self.refresh();
            let due = addresses.iter().filter(|address| self.next_driver(**address).is_some());
            let inactive =
                due.filter_map(|address| self.devices.get(address)).filter(|device| !device.state.active);
            let wishes = inactive.map(|device| self.activation(device)).collect();
            let activated = self.grant_keeping_turns(wishes);
            addresses.retain(|address| self.probe(*address, activated.contains(address)));
        }
    }

    /// A change of setting lets every driver try again; one made for a driver's sake must not.
    fn grant_keeping_turns(&mut self, wishes: Vec<Wish>) -> Vec<Address> {
        let turns = wishes
            .iter()
            .filter_map(|wish| Some((wish.address, self.devices.get(&wish.address)?.probed_by.clone())));
        let turns: Vec<_> = turns.collect();
        let outcomes = self.grant(wishes, Scope::LookAhead, OnFailure::GoOn).unwrap_or_default();
        for (address, probed_by) in turns {
            self.devices.entry(address).and_modify(|device| device.probed_by = probed_by);
        }
        outcomes.into_iter().filter(|outcome| outcome.changed).map(|outcome| outcome.address).collect()
    }

    /// The index of the driver whose turn it is.
    fn next_driver(&self, address: Address) -> Option<usize> {
        let device = self.devices.get(&address)?;
        let is_due = |driver: &Driver| {
            (device.state.active || driver.activates)
                && !device.probed_by.contains(&driver.name)
                && driver.matches(&device.identity).is_some()
        };
        let index = self.drivers.iter().position(is_due)?;
        (self.user_of(device).is_none() && !device.state.unverified && self.is_eligible(device))
            .then_some(index)
    }

    /// Returns whether a driver was asked.
    fn probe(&mut self, address: Address, activated_for_it: bool) -> bool {
        let driver = self.next_driver(address).and_then(|index| self.drivers.get_mut(index));
        let device = self.devices.get_mut(&address).filter(|device| device.state.active);
        let Some((driver, device)) = driver.zip(device) else { return false };
        let Some((matched, card)) = driver.matches(&device.identity) else { return false };
        self.tickets += 1;
        let ticket = Ticket(self.tickets);
        device.probed_by.push(driver.name.clone());
        device.attachment = Attachment::Probing { driver: driver.name.clone(), ticket, activated_for_it };
        let probe =
            Probe { address, device: matched, card, resources: device.state.resources.clone(), ticket };
        let answer = (driver.probe)(&probe);
        self.settle(address, answer);
        true
    }

    fn settle(&mut self, address: Address, answer: Answer) {
        let Some(device) = self.devices.get_mut(&address) else { return };
        let Attachment::Probing { driver, activated_for_it, .. } = device.attachment.clone() else { return };
        match answer {
            Answer::Later => return,
            Answer::Accept => log!(info, address, "bound to {driver}"),
            Answer::Decline => log!(info, address, "declined by {driver}"),
            Answer::TimedOut => {
                log!(warn, address, "{driver} did not answer its probe; the device stays on")
            }
        }
        device.attachment =
            if answer == Answer::Accept { Attachment::Bound(driver) } else { Attachment::Free };
        if answer == Answer::Decline && activated_for_it {
            self.refresh();
            let wish = self
                .devices
                .get(&address)
                .map(|device| self.wish(device, Choice::disabled(), Origin::Request));
            self.grant_keeping_turns(wish.map(|wish| Wish { by_hand: false, ..wish }).into_iter().collect());
        }
    }
}
