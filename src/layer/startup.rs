//! Who gets activated at start-up and after a reload.

use super::{
    Layer, Outcome,
    apply::OnFailure,
    managed::Managed,
    planning::Scope,
    wish::{Origin, Wish},
};
use crate::{
    config::{Activation, Binding, Config, Fitted, bindings},
    store::InForce,
};

impl Layer {
    /// Activates what the configuration wants, in one plan. The devices have only just been read.
    pub(crate) fn start(&mut self) -> Vec<Outcome> {
        self.activate_wanted(self.config.activate == Activation::All)
    }

    /// Takes new settings, and applies the entries that are new or not yet met.
    pub(crate) fn reload(&mut self, config: Config) -> Vec<Outcome> {
        let choice = |config: &Config, device: &Managed| {
            config.entry_for(&device.identity).map(|entry| entry.body.clone())
        };
        let rewritten =
            self.devices.values().filter(|device| choice(&config, device) != choice(&self.config, device));
        // An entry that was edited just now is a later word than any request.
        let overruled = rewritten.filter_map(|device| self.store.in_force(device.key).cloned());
        self.store.put_in_force(overruled.map(|record| InForce { by_hand: false, ..record }).collect());
        self.config = config;
        self.modules.take();
        self.discovered.clear();
        for device in self.devices.values_mut() {
            device.unmet.take_if(|(wish, _)| matches!(wish.origin, Origin::Entry(_)));
        }
        self.describe_devices();
        self.refresh();
        self.activate_wanted(false)
    }

    fn activate_wanted(&mut self, even_if_disabled_by_hand: bool) -> Vec<Outcome> {
        let served = self.bindings().into_iter().filter(|binding| binding.available);
        let served: Vec<_> = served.flat_map(|binding| binding.devices).collect();
        let is_left_alone = |device: &Managed| {
            let by_hand = self
                .store
                .in_force(device.key)
                .filter(|record| record.by_hand && device.meets(&record.choice));
            by_hand.is_some_and(|record| !(record.choice.disable && even_if_disabled_by_hand))
        };
        let wish = |device: &Managed| {
            let wish = self.standing_wish(device);
            let is_wanted = self.config.activate == Activation::All || served.contains(&wish.address);
            match wish.origin {
                _ if self.config.activate == Activation::None || device.is_placeholder() => None,
                Origin::Automatic => (is_wanted && self.is_eligible(device)).then_some(wish),
                _ => Some(wish),
            }
        };
        let wishes: Vec<Wish> =
            self.devices.values().filter(|device| !is_left_alone(device)).filter_map(wish).collect();
        let outcomes = self.grant_and_offer(wishes, Scope::LookAhead, OnFailure::GoOn).unwrap_or_default();
        self.review(|address| !outcomes.iter().any(|o| o.address == address && (o.changed || !o.granted)));
        outcomes
    }

    /// Which kernel driver would serve which devices.
    pub(super) fn bindings(&self) -> Vec<Binding> {
        let fitted = self.devices.values().map(|device| {
            let card = device.address().card().and_then(|address| self.cards.get(&address));
            Fitted {
                identity: &device.identity,
                protocol: &device.protocol,
                names: [device.name(), card.map_or("", |card| &card.name)],
                options: &device.device.options,
                resources: &device.state.resources,
            }
        });
        bindings(&self.config.drivers, &fitted.collect::<Vec<_>>(), &|module| self.has_module(module))
    }

    fn has_module(&self, name: &str) -> bool {
        *self.modules.borrow_mut().entry(name.to_owned()).or_insert_with(|| self.host.has_module(name))
    }
}
