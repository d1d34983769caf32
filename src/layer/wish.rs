//! Wishes: what somebody wants of a device, and whether it may be had at all.

use super::{Layer, managed::Managed, narrow::narrow};
use crate::{
    Code, Error,
    config::Choice,
    resource::{Address, Configuration, Kind},
};

/// Where a wish's choice comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    /// A request gave it.
    Request,
    /// The `[[device]]` entry in this place.
    Entry(String),
    /// It was saved for this boot, and gives way to an automatic one if it no longer fits.
    Saved,
    /// Nobody chose anything, or the device has its choice already.
    Automatic,
}

#[derive(Clone, Debug)]
pub(super) struct Wish {
    pub address: Address,
    pub choice: Choice,
    pub origin: Origin,
    /// A user is asking now.
    pub by_hand: bool,
    /// Why this is no longer the saved choice.
    pub gave_way: Option<Error>,
}

impl Wish {
    pub fn give_way(&mut self, why: &Error) {
        let message = format!("its saved choice ({}) no longer fits, and gave way: {why}", self.choice);
        self.gave_way = Some(Error::new(Code::Irregular, message));
        (self.choice, self.origin) = (Choice::default(), Origin::Automatic);
    }

    /// A refusal, with where the wish came from.
    pub fn explain(&self, why: Error) -> Error {
        match (&self.origin, &self.gave_way) {
            (Origin::Entry(place), _) => why.about(format!("as configured in {place}")),
            (Origin::Request, _)
                if why.code() == Code::Conflict
                    && self.choice.pinned().next().is_some()
                    && !self.choice.force =>
            {
                Error::new(Code::Conflict, format!("{why} (`force` overrides a holder of the values given)"))
            }
            (_, Some(gave_way)) => Error::new(why.code(), format!("{why}; {gave_way}")),
            _ => why,
        }
    }
}

/// What a wish comes to before any search.
pub(super) enum Screened {
    Met,
    SwitchOff,
    /// It takes one of these.
    Open(Vec<Configuration>),
}

impl Layer {
    pub(super) fn wish(&self, device: &Managed, mut choice: Choice, origin: Origin) -> Wish {
        if device.lacks_dma(&self.config) {
            choice.pins_mut(Kind::Dma).clear();
        }
        Wish { address: device.address(), choice, by_hand: origin == Origin::Request, origin, gave_way: None }
    }

    /// What the configuration, or else a saved choice, wants of a device.
    pub(super) fn standing_wish(&self, device: &Managed) -> Wish {
        match (self.config.entry_for(&device.identity), self.store.this_boot(device.key)) {
            (Some(entry), _) => self.wish(device, entry.body.clone(), Origin::Entry(entry.place.clone())),
            (None, Some(saved)) => self.wish(device, saved.clone(), Origin::Saved),
            (None, None) => self.wish(device, Choice::default(), Origin::Automatic),
        }
    }

    /// The choice that an active device has now, and keeps if it is rearranged.
    pub(super) fn present_choice(&self, device: &Managed) -> Choice {
        let in_force = self.store.in_force(device.key).map(|record| record.choice.clone());
        let mut choices = in_force.into_iter().chain([self.standing_wish(device).choice]);
        choices.find(|choice| !choice.disable && device.meets(choice)).unwrap_or_default()
    }

    /// The wish that a device be active, on its standing choice if it is not active yet.
    pub(super) fn activation(&self, device: &Managed) -> Wish {
        let standing = self.standing_wish(device);
        match device.state.active || standing.choice.disable {
            true => self.wish(device, self.present_choice(device), Origin::Automatic),
            false => standing,
        }
    }

    /// Whether a device belongs to "all": it is active, or nothing speaks against making it so.
    pub(super) fn is_eligible(&self, device: &Managed) -> bool {
        let has_use = device.is_on_card() || !device.declared.is_empty();
        let can_start = || self.check_settable(device).is_ok() && !self.standing_wish(device).choice.disable;
        device.state.active || (has_use && can_start())
    }

    /// Whether rearranging may move an active device. With the kernel's claims hidden, nobody can tell.
    pub(super) fn is_movable(&self, device: &Managed) -> bool {
        let idle = || self.user_of(device).is_none() && !self.survey.ports_hidden;
        let regular = || {
            device.configuration_of(&device.state.resources).is_some() && !self.present_choice(device).force
        };
        !device.state.resources.is_empty() && self.check_settable(device).is_ok() && idle() && regular()
    }

    pub(super) fn screen(&self, wish: &Wish, rearrange: bool) -> Result<Screened, Error> {
        let (device, choice) = (self.managed(wish.address)?, &wish.choice);
        choice.check()?;
        device.unreadable.clone().map_or(Ok(()), Err)?;
        let user = self.user_of(device);
        // Registers cannot be read back, so they count as written if pnpd remembers writing them.
        let written =
            || self.store.in_force(device.key).is_some_and(|r| r.choice.registers == choice.registers);
        let is_asked = wish.by_hand || wish.origin != Origin::Automatic;
        let is_unfinished = (!choice.registers.is_empty() && !written())
            || device.lacks_tied_ranges()
            || (device.is_active_on_nothing() && is_asked);
        let may_improve = (is_unfinished && user.is_none() && self.check_settable(device).is_ok())
            || (rearrange && self.is_movable(device));
        // A guess is no ground for saying that values are as asked.
        let is_known = !device.state.unverified || wish.origin == Origin::Automatic;
        if device.meets(choice) && is_known && !may_improve {
            return Ok(Screened::Met);
        }
        let screened = match choice.disable {
            true => self.check_can_disable(device).map(|()| Screened::SwitchOff)?,
            false => Screened::Open(self.configurations_for(device, choice)?),
        };
        match user {
            Some(user) if !choice.force => Err(Error::new(
                Code::InUse,
                format!("it is in use by {user}; stop that first (`force` overrides)"),
            )),
            _ => Ok(screened),
        }
    }

    pub(super) fn configurations_for(
        &self,
        device: &Managed,
        choice: &Choice,
    ) -> Result<Vec<Configuration>, Error> {
        self.check_settable(device)?;
        if !choice.registers.is_empty() && (!device.is_on_card() || device.protocol == "kernel") {
            return Err(Error::new(
                Code::NotSupported,
                "`registers` can be written only on ISA cards that pnpd drives itself",
            ));
        }
        narrow(&device.configurations, choice)
    }

    pub(super) fn check_settable(&self, device: &Managed) -> Result<(), Error> {
        self.check_changeable(device)?;
        match (device.is_placeholder(), device.device.can_configure) {
            (true, _) => {
                Err(Error::new(Code::NotSupported, "PNPffff is a placeholder, with nothing to activate"))
            }
            (_, false) => Err(Error::new(Code::NotSupported, "its resources cannot be changed")),
            _ => Ok(()),
        }
    }

    pub(super) fn check_can_disable(&self, device: &Managed) -> Result<(), Error> {
        self.check_changeable(device)?;
        match device.device.can_disable {
            true => Ok(()),
            false => Err(Error::new(Code::NotSupported, "it cannot be disabled")),
        }
    }

    fn check_changeable(&self, device: &Managed) -> Result<(), Error> {
        if !self.protocols.get(&device.protocol).is_some_and(|registered| registered.protocol.can_set()) {
            let message = format!("the {} protocol cannot set resources", device.protocol);
            return Err(Error::new(Code::NotSupported, message));
        }
        if device.state.unverified {
            let message = "the firmware's answer about it is unverified, since it needs ports; \
                           `[bios] ports = true` allows them";
            return Err(Error::new(Code::NotSupported, message));
        }
        Ok(())
    }
}
