//! Who gets activated at start-up and after a reload.

use super::{
    Layer, Outcome,
    apply::{Journal, OnFailure},
    managed::Managed,
    planning::Scope,
    review::clashes,
    wish::{Origin, Wish},
};
use crate::{
    config::{Activation, Binding, Config, Fitted, bindings},
    protocol::State,
    resource::{Claim, Holder},
    store::InForce,
};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Occasion {
    Start,
    Reload,
}

impl Layer {
    /// Activates what the configuration wants, in one plan. The devices have only just been read.
    pub(crate) fn start(&mut self) -> Vec<Outcome> {
        if self.config.activate != Activation::None {
            self.put_back(&self.lost_while_away());
        }
        self.activate_wanted(Occasion::Start)
    }

    /// What a user asked of a device in this boot, unless its `[[device]]` entry has been edited since.
    pub(super) fn asked_by_hand(&self, device: &Managed) -> Option<&InForce> {
        let entry = self.config.entry_for(&device.identity);
        let stands =
            |record: &&InForce| entry.is_none_or(|entry| record.despite.as_ref() == Some(&entry.body));
        self.store.in_force(device.key).filter(|record| record.by_hand).filter(stands)
    }

    /// What users asked for in this boot and is off now: the power was cut, or pnpd was killed in a move.
    fn lost_while_away(&self) -> Journal {
        let lost = |device: &Managed| {
            let record = self.asked_by_hand(device).filter(|_| !device.state.active)?;
            let (own, mut taken) = (device.claims(&record.resources), self.claims(&[], device.is_on_card()));
            // A driver that holds its ranges is its own, waiting for it to come back.
            let is_driver = |claim: &Claim| matches!(claim.holder, Holder::Driver { .. });
            let on_ranges: Vec<_> =
                taken.iter().filter(|claim| is_driver(claim) && claim.kind.is_range()).cloned().collect();
            if clashes(&own, &on_ranges).is_some() {
                taken.retain(|claim| !is_driver(claim));
            }
            let is_free = record.choice.force || clashes(&own, &taken).is_none();
            (is_free && !own.is_empty()).then(|| (device.address(), State::active(record.resources.clone())))
        };
        self.devices.values().filter(|device| self.check_settable(device).is_ok()).filter_map(lost).collect()
    }

    /// Takes new settings, and applies the entries that are new or not yet met.
    pub(crate) fn reload(&mut self, config: Config) -> Vec<Outcome> {
        self.config = config;
        self.modules.take();
        self.discovered.clear();
        for device in self.devices.values_mut() {
            device.unmet.take_if(|(wish, _)| matches!(wish.origin, Origin::Entry(_)));
        }
        self.describe_devices();
        self.refresh();
        self.activate_wanted(Occasion::Reload)
    }

    fn activate_wanted(&mut self, occasion: Occasion) -> Vec<Outcome> {
        let served = self.bindings().into_iter().filter(|binding| binding.available);
        let served: Vec<_> = served.flat_map(|binding| binding.devices).collect();
        let devices = self
            .devices
            .values()
            .filter(|device| self.config.activate != Activation::None && !device.is_placeholder());
        let wishes =
            devices.filter_map(|device| self.wish_at(occasion, device, served.contains(&device.address())));
        let mut outcomes =
            self.grant_and_offer(wishes.collect(), Scope::LookAhead, OnFailure::GoOn).unwrap_or_default();
        self.review_others(&mut outcomes);
        outcomes
    }

    fn wish_at(&self, occasion: Occasion, device: &Managed, has_driver: bool) -> Option<Wish> {
        let wants_all = self.config.activate == Activation::All;
        match self.asked_by_hand(device).map(|record| &record.choice) {
            Some(asked) if asked.disable && wants_all && occasion == Occasion::Start => {}
            Some(asked) if device.meets(asked) => return None,
            _ => {}
        }
        let wish = self.standing_wish(device);
        let is_wanted =
            wish.origin != Origin::Automatic || ((wants_all || has_driver) && self.is_eligible(device));
        is_wanted.then_some(wish)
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
