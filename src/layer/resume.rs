//! Reading the machine afresh, and putting devices back as they were: after a power cut, or a failed plan.

use super::{Layer, apply::Journal, managed::Managed, narrow::narrow};
use crate::{
    Code, Error,
    config::Choice,
    protocol::{Setting, State},
    resource::{Address, summarize},
};

impl Layer {
    /// Reads afresh what can be read without touching hardware.
    pub(crate) fn look(&mut self) {
        self.survey = self.host.survey();
        for name in self.protocol_names(true) {
            self.read_devices(&name);
        }
    }

    /// Reads everything afresh, as each plan needs. Devices that lost power since get their values back.
    pub(super) fn refresh(&mut self) {
        self.look();
        for name in self.protocol_names(false) {
            let (mut before, had_lost_contact) = self.reconnect(&name);
            before.retain(|address, before| had_lost_contact && before.active && !self.is_active(*address));
            self.put_back(&before);
        }
    }

    /// Finds the cards again after a suspend, and gives every device the values that it had.
    pub fn resume(&mut self) -> Result<(), Error> {
        self.look();
        let mut before = Journal::new();
        for name in self.protocol_names(false) {
            before.extend(self.reconnect(&name).0);
        }
        before.retain(|_, before| !before.unverified);
        let mut failures = self.put_back(&before);
        let lost = self.devices.values().filter(|device| device.state.active);
        failures.extend(lost.filter_map(|device| Some(device.unreadable.as_ref()?.about(device.address()))));
        Error::join(failures.into_iter().map(Some)).map_or(Ok(()), Err)
    }

    fn protocol_names(&self, passive: bool) -> Vec<String> {
        let chosen =
            self.protocols.iter().filter(|(_, registered)| registered.protocol.is_passive() == passive);
        chosen.map(|(name, _)| name.clone()).collect()
    }

    /// Returns the former states of the devices that have changed, and whether contact had been lost.
    fn reconnect(&mut self, protocol: &str) -> (Journal, bool) {
        let taken = self.claims_for_scan(protocol);
        match self.protocols.get_mut(protocol).map(|registered| registered.protocol.reattach(&taken)) {
            Some(Err(error)) => {
                let devices = self.devices.values_mut().filter(|device| device.protocol == protocol);
                devices.for_each(|device| device.unreadable = Some(error.clone()));
                (Journal::new(), true)
            }
            lost => (self.read_devices(protocol), lost == Some(Ok(true))),
        }
    }

    /// Returns the former states of the devices that have changed.
    pub(super) fn read_devices(&mut self, protocol: &str) -> Journal {
        let mut changed = Journal::new();
        let Some(registered) = self.protocols.get_mut(protocol) else { return changed };
        for device in self.devices.values_mut().filter(|device| device.protocol == protocol) {
            // One that does not answer keeps its last values: it may still be on them.
            let state = registered.protocol.get(&device.device);
            device.unreadable = state.as_ref().err().cloned();
            if let Some(state) = state.ok().filter(|state| *state != device.state) {
                changed.insert(device.address(), std::mem::replace(&mut device.state, state));
            }
        }
        changed
    }

    /// Returns what failed. Everything that has to leave goes first.
    pub(super) fn put_back(&mut self, before: &Journal) -> Vec<Error> {
        let differs = |(address, before): &(&Address, &State)| {
            let now = self.devices.get(address).map(|device| &device.state);
            now.is_some_and(|now| (now.active, &now.resources) != (before.active, &before.resources))
        };
        let due: Vec<_> = before.iter().filter(differs).collect();
        let left: Vec<_> =
            due.iter().map(|(address, _)| self.switch_off(**address, &mut Journal::new())).collect();
        let mut failures = Vec::new();
        for ((&address, before), left) in due.into_iter().zip(left) {
            if let Err(error) = left.and_then(|()| self.restore(address, before)) {
                let error = error.about("its former setting could not be put back");
                log!(warn, address, "{error}");
                failures.push(error.about(address));
                self.devices.entry(address).and_modify(|device| device.warning = Some(error));
            }
        }
        failures
    }

    fn restore(&mut self, address: Address, before: &State) -> Result<(), Error> {
        if before.active {
            let setting = self.former_setting(self.managed(address)?, before)?;
            self.switch_on(address, &setting, &mut Journal::new())?;
            log!(info, address, "back on {}", summarize(&before.resources));
        }
        Ok(())
    }

    fn former_setting(&self, device: &Managed, before: &State) -> Result<Setting, Error> {
        let mut exact = Choice::exactly(&before.resources);
        (exact.exact, exact.unlisted) = (true, true);
        let set = narrow(&device.configurations, &exact)?.into_iter().min_by_key(|set| set.priority);
        let set = set.ok_or_else(|| Error::new(Code::NoSuchOption, "it has no configuration"))?;
        let choice = self.store.in_force(device.key).map(|record| record.choice.clone()).unwrap_or_default();
        Ok(device.setting(set, before.resources.clone(), &choice))
    }
}
