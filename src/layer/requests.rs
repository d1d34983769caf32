//! What users ask for: activate, configure and disable, for real or as a rehearsal.

use serde::{Deserialize, Serialize};

use super::{
    Layer, Outcome,
    apply::OnFailure,
    managed::Managed,
    planning::Scope,
    wish::{Origin, Wish},
};
use crate::{
    Error,
    config::Choice,
    resource::{Address, Kind, Resource},
};

/// How to activate devices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Flags {
    /// Active devices that nobody uses may move.
    pub rearrange: bool,
    /// As if the `[[device]]` entries and saved choices said `force`.
    pub force: bool,
    /// As if they said `unlisted`.
    pub unlisted: bool,
}

impl Flags {
    fn scope(self) -> Scope {
        if self.rearrange { Scope::Rearrange } else { Scope::LookAhead }
    }
}

impl Layer {
    /// Activates a device, leaving room for the idle ones, and returns what it has.
    pub fn activate(&mut self, device: Address) -> Result<Vec<Resource>, Error> {
        Ok(self.configure(device, Choice::default())?.resources)
    }

    /// Gives a device its dependent set of this number, from 1, and returns what it has.
    pub fn activate_with(&mut self, device: Address, set: u32) -> Result<Vec<Resource>, Error> {
        Ok(self.configure(device, Choice::of_set(set))?.resources)
    }

    /// Switches a device off, unless it is in use.
    pub fn disable(&mut self, device: Address) -> Result<(), Error> {
        self.configure(device, Choice::disabled()).map(drop)
    }

    /// Activates these devices in one plan, or all if none is named.
    pub(crate) fn activate_many(&mut self, devices: &[Address], flags: Flags) -> Result<Vec<Outcome>, Error> {
        self.refresh();
        let wishes = self.activations(devices, flags)?;
        let on_failure = match devices {
            [] if flags.rearrange => OnFailure::UndoAllOnce,
            [] => OnFailure::GoOn,
            _ => OnFailure::UndoAll,
        };
        self.grant_and_offer(wishes, flags.scope(), on_failure)
    }

    /// What [`activate_many`](Self::activate_many) would do.
    pub(crate) fn rehearse_many(&self, devices: &[Address], flags: Flags) -> Result<Vec<Outcome>, Error> {
        Ok(self.rehearse(self.activations(devices, flags)?, flags.scope()))
    }

    /// Gives one device what `choice` asks for.
    pub(crate) fn configure(&mut self, device: Address, choice: Choice) -> Result<Outcome, Error> {
        self.refresh();
        let wish = self.request(device, choice)?;
        only(device, self.grant_and_offer(vec![wish], Scope::LookAhead, OnFailure::UndoAll)?)
    }

    /// What [`configure`](Self::configure) would do.
    pub(crate) fn rehearse_one(&self, device: Address, choice: Choice) -> Result<Outcome, Error> {
        only(device, self.rehearse(vec![self.request(device, choice)?], Scope::LookAhead))
    }

    fn request(&self, address: Address, choice: Choice) -> Result<Wish, Error> {
        let device = self.managed(address)?;
        Ok(match choice.disable || choice.is_pinned() || !choice.registers.is_empty() {
            true => self.wish(device, self.still_forced(device, choice), Origin::Request),
            false => self.activation_by_hand(
                device,
                Flags { force: choice.force, unlisted: choice.unlisted, rearrange: false },
            ),
        })
    }

    /// A device that is forced again keeps the forced values about which nothing new is said.
    fn still_forced(&self, device: &Managed, mut choice: Choice) -> Choice {
        let before = self.present_choice(device);
        if before.force && choice.force && !choice.disable && choice.option.is_none() {
            for kind in Kind::ALL {
                if choice.pins(kind).is_empty() {
                    *choice.pins_mut(kind) = before.pins(kind).to_vec();
                }
            }
            choice.unlisted |= before.unlisted;
        }
        choice
    }

    fn activations(&self, named: &[Address], flags: Flags) -> Result<Vec<Wish>, Error> {
        named.iter().try_for_each(|address| self.managed(*address).map(drop))?;
        let devices = self.devices.values().filter(|device| match named {
            [] => self.is_eligible(device),
            _ => named.contains(&device.address()),
        });
        Ok(devices.map(|device| self.activation_by_hand(device, flags)).collect())
    }

    fn activation_by_hand(&self, device: &Managed, flags: Flags) -> Wish {
        let mut wish = Wish { by_hand: true, ..self.activation(device) };
        if !device.state.active && wish.choice.is_pinned() {
            wish.choice.force |= flags.force;
            wish.choice.unlisted |= flags.unlisted;
        }
        wish
    }

    fn rehearse(&self, wishes: Vec<Wish>, scope: Scope) -> Vec<Outcome> {
        let decisions = self
            .by_side_of_bridge(wishes)
            .into_iter()
            .flat_map(|wishes| self.decide_and_advise(&wishes, scope));
        decisions.map(|decision| self.outcome(&decision)).collect()
    }
}

fn only(device: Address, outcomes: Vec<Outcome>) -> Result<Outcome, Error> {
    let outcome = outcomes.into_iter().find(|outcome| outcome.address == device);
    match outcome.ok_or_else(|| super::no_such_device(device))? {
        Outcome { granted: false, problem: Some(why), .. } => Err(why.about(device)),
        granted => Ok(granted),
    }
}
