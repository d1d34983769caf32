//! Choices for the next boot. They change no device now.

use super::{Layer, Outcome, managed::Managed, open::Open, planning::reason, wish::Origin};
use crate::{
    Code, Error,
    config::Choice,
    input::Number,
    resource::{Address, IdPattern},
    store::{DeviceKey, Saved},
};

impl Layer {
    /// Saves a choice for one device.
    pub(crate) fn choose_for_next_boot(
        &mut self,
        address: Address,
        choice: Choice,
    ) -> Result<Outcome, Error> {
        let outcome = self.rehearse_next_boot(address, &choice)?;
        self.store.save(vec![Saved { device: self.managed(address)?.key, choice }])?;
        Ok(outcome)
    }

    /// Checks a choice against what will surely be taken at the next boot; the rest may have changed by then.
    pub(crate) fn rehearse_next_boot(&self, address: Address, choice: &Choice) -> Result<Outcome, Error> {
        let device = self.managed(address)?;
        let place = || {
            choice.check()?;
            if choice.disable {
                return self.check_can_disable(device).map(|()| Vec::new());
            }
            let wish = self.wish(device, choice.clone(), Origin::Request);
            let open = Open::new(device, wish.clone(), self.configurations_for(device, &wish.choice)?);
            self.check_forcible(&open)?;
            let mut plan = self.search(std::slice::from_ref(&open), self.lasting_claims(device.is_on_card()));
            let outcome = plan.outcomes.swap_remove(0);
            let setting = outcome.placement.as_ref().and_then(|placement| open.setting(placement));
            setting.map(|setting| setting.resources).ok_or_else(|| reason(outcome))
        };
        let resources = place().map_err(|error| error.about(address))?;
        let oddities = self.oddities(device, &resources).filter(|_| !choice.disable);
        let problem = Error::join([self.overruled(device), self.rivalry(device, choice), oddities]);
        Ok(Outcome {
            address,
            granted: true,
            changed: false,
            active: !choice.disable,
            resources,
            problem,
            proved: true,
        })
    }

    /// Which choices could not all be met at the next boot, if this one were added.
    fn rivalry(&self, device: &Managed, choice: &Choice) -> Option<Error> {
        let choice_of = |other: &Managed| match self.config.entry_for(&other.identity) {
            _ if other.address() == device.address() => Some(choice.clone()),
            Some(entry) => Some(entry.body.clone()),
            None => self
                .store
                .next_boot()
                .iter()
                .find(|saved| saved.device == other.key)
                .map(|saved| saved.choice.clone()),
        };
        let open = self.devices.values().filter_map(|other| {
            let wish = self.wish(other, choice_of(other).filter(Choice::is_pinned)?, Origin::Saved);
            let configurations = self.configurations_for(other, &wish.choice).ok()?;
            Some(Open::new(other, wish, configurations))
        });
        let open: Vec<_> = open.collect();
        let plan = self.search(&open, self.lasting_claims(false));
        let (loser, outcome) =
            open.iter().zip(plan.outcomes).find(|(_, outcome)| outcome.placement.is_none())?;
        let message =
            format!("at the next boot {} will not get its choice: {}", loser.wish.address, reason(outcome));
        Some(Error::new(Code::Irregular, message))
    }

    fn overruled(&self, device: &Managed) -> Option<Error> {
        let place = &self.config.entry_for(&device.identity)?.place;
        Some(Error::new(Code::Irregular, format!("the [[device]] entry in {place} wins over a saved choice")))
    }

    /// Saves the present settings of these devices, and returns which were saved.
    ///
    /// If none is named: the cards' active devices, and any other that pnpd has changed. What firmware
    /// gave the motherboard's devices is left for its set-up program to change.
    pub(crate) fn save(&mut self, named: &[Address]) -> Result<Vec<Address>, Error> {
        self.refresh();
        for address in named {
            self.check_saveable(self.managed(*address)?).map_err(|error| error.about(address))?;
        }
        let is_ours = |device: &Managed| match self.store.in_force(device.key) {
            Some(record) if record.choice.disable != device.state.active => true,
            _ => device.is_on_card() && device.state.active,
        };
        let devices = self.devices.values().filter(|device| match named {
            [] => is_ours(device) && self.check_saveable(device).is_ok(),
            _ => named.contains(&device.address()),
        });
        let (addresses, choices) = devices
            .map(|device| (device.address(), Saved { device: device.key, choice: self.snapshot(device) }))
            .unzip();
        self.store.save(choices)?;
        Ok(addresses)
    }

    fn check_saveable(&self, device: &Managed) -> Result<(), Error> {
        device.unreadable.clone().map_or(Ok(()), Err)?;
        self.check_settable(device)
    }

    /// The choice that gives a device exactly what it has.
    fn snapshot(&self, device: &Managed) -> Choice {
        if !device.state.active {
            return Choice::disabled();
        }
        let (present, mut choice) = (self.present_choice(device), Choice::exactly(&device.state.resources));
        (choice.force, choice.registers) = (present.force, present.registers);
        match device.configuration_of(&device.state.resources) {
            Some(set) => choice.option = (set.set > 0).then_some(Number(set.set)),
            None => (choice.exact, choice.unlisted) = (true, true),
        }
        choice
    }

    /// Drops a device's saved choice, and returns whether it had one.
    pub(crate) fn forget(&mut self, address: Address) -> Result<bool, Error> {
        let key = self.managed(address)?.key;
        Ok(self.store.forget(|saved| saved == key)? > 0)
    }

    /// Drops the saved choices of absent devices with this id, or on a card with it, and returns how many.
    pub(crate) fn forget_absent(&mut self, id: IdPattern) -> Result<usize, Error> {
        let is_absent = |key| self.devices.values().all(|device| device.key != key);
        self.store.forget(|key: DeviceKey| {
            is_absent(key) && key.card.into_iter().chain([key.id]).any(|own| id.matches(own))
        })
    }
}
