//! The machine around the simulated devices: what it uses, and its kernel.

mod capture;
mod description;
mod device;

use std::{
    io,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

pub use description::{CardDescription, DeviceDescription, HostDescription, Range, User};

use self::device::SimulatedDevice;
use crate::{
    Error,
    host::{
        Attribute, BusOwner, Host, Survey, Sysfs, claims_of_devices, clean_name, same_module,
        skips_card_reset,
    },
    order::Order,
    resource::{Address, Claim},
};

/// A simulated host. Its clones are handles on the same machine.
#[derive(Clone, Debug)]
pub struct SimulatedHost {
    description: Arc<HostDescription>,
    state: Arc<Mutex<State>>,
}

#[derive(Debug)]
struct State {
    claims: Vec<Claim>,
    devices: Vec<SimulatedDevice>,
}

impl SimulatedHost {
    /// The machine just after it has booted.
    pub fn new(description: &HostDescription) -> Result<Self, Error> {
        description.check()?;
        let claims = description.users.iter().flat_map(User::claims).collect();
        let mut devices: Vec<_> = description.devices.iter().map(SimulatedDevice::new).collect();
        devices.order_by(|device| device.description.address);
        let state = Arc::new(Mutex::new(State { claims, devices }));
        Ok(Self { description: Arc::new(description.clone()), state })
    }

    /// The kernel's command line.
    pub fn command_line(&self) -> String {
        self.description.command_line.clone()
    }

    /// Who else talks to the ISA PnP cards.
    pub fn bus_owner(&self) -> Option<BusOwner> {
        let claims = self.state().claims.clone();
        BusOwner::among(self, &claims)
    }

    /// Something starts to use a resource.
    #[cfg(feature = "internals")]
    pub fn add_claim(&self, claim: Claim) {
        self.state().claims.push(claim);
    }

    /// The holder of this name gives up all that it has.
    #[cfg(feature = "internals")]
    pub fn remove_claims(&self, holder: &str) {
        self.state().claims.retain(|claim| claim.holder.to_string() != holder);
    }

    /// A driver binds to one of the kernel's devices or, with `None`, lets go of it.
    #[cfg(feature = "internals")]
    pub fn bind(&self, device: Address, driver: Option<&str>) -> io::Result<()> {
        self.state().device(device)?.description.driver = driver.map(String::from);
        Ok(())
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn device(&mut self, address: Address) -> io::Result<&mut SimulatedDevice> {
        let found = self.devices.iter_mut().find(|device| device.description.address == address);
        found.ok_or_else(|| io::ErrorKind::NotFound.into())
    }
}

impl Host for SimulatedHost {
    fn survey(&mut self) -> Survey {
        let problems = self.description.problems.iter().map(|told| Error::new(told.code(), told.message()));
        let claims = self.state().claims.clone();
        let mut survey =
            Survey { claims, problems: problems.collect(), ports_hidden: self.description.ports_hidden };
        add_claims_of_devices(self, &mut survey);
        survey.tidied()
    }

    fn has_module(&self, name: &str) -> bool {
        self.description.modules.iter().any(|module| same_module(module, name))
    }
}

impl Sysfs for SimulatedHost {
    fn devices(&self) -> Vec<Address> {
        self.state().devices.iter().map(|device| device.description.address).collect()
    }

    fn read(&self, address: Address, attribute: Attribute) -> io::Result<String> {
        let mut state = self.state();
        let device = state.device(address)?;
        let card = self.description.cards.iter().find(|card| Some(card.address) == address.card());
        Ok(match (attribute, card) {
            (Attribute::Id, _) => device.description.ids.iter().map(|id| format!("{id}\n")).collect(),
            (Attribute::Options, _) => device.description.options.clone(),
            (Attribute::Resources, _) => device.table.to_string(),
            (Attribute::CardId, Some(card)) => format!("{}\n", card.id),
            (Attribute::CardName, Some(card)) => format!("{}\n", card.name),
            (_, None) => return Err(io::ErrorKind::NotFound.into()),
        })
    }

    fn write(&mut self, address: Address, command: &str) -> io::Result<()> {
        let taken = self.survey().claims;
        self.state().device(address)?.obey(command, &taken)
    }

    fn driver(&self, address: Address) -> Option<String> {
        self.state().device(address).ok()?.description.driver.as_deref().map(clean_name)
    }

    fn skipped_card_reset(&self) -> bool {
        skips_card_reset(&self.description.command_line)
    }
}

/// A simulated kernel numbers its interrupts as the ISA bus does.
fn add_claims_of_devices(sysfs: &dyn Sysfs, survey: &mut Survey) {
    claims_of_devices(sysfs, &|number| (number < 16).then_some(number), survey);
}
