//! The machine to run on, real or simulated, with its settings. Nothing here touches a port.

mod shared_host;
mod visit;

use std::{fs::File, path::Path};

pub(super) use shared_host::SharedHost;
pub use visit::Visit;

use super::MachineArguments;
use crate::{
    Code, Error,
    config::{Activation, Config, Sources},
    hardware::{Ports, RealPorts},
    host::{self, BusOwner, Host, Lpc, RealHost, RealSysfs, Root, Sysfs},
    input::Source,
    protocol::bios,
    resource::Span,
    simulator::{ChoiceDescription, MachineFile, host::SimulatedHost, isa::SimulatedBus},
    store::{Boot, Lock, Store},
};

/// A machine whose files have been read and found right.
pub struct Machine {
    /// The settings at start-up.
    pub config: Config,
    pub(super) setup: Setup,
    pub(super) host: SharedHost,
}

/// What stays the same for as long as the daemon runs.
pub(super) struct Setup {
    pub sources: Sources,
    /// The built-in settings, and those of the machine file.
    pub base: Config,
    activate: Option<Activation>,
    /// `None` on the real machine.
    pub simulation: Option<Simulation>,
    /// Where state is kept; nowhere, for a simulation without `--root`.
    pub state: Option<Root>,
    /// That state is only read.
    is_visit: bool,
    /// Why no port may be touched.
    pub barred: Option<Error>,
    /// The registers of the chipset's LPC controller.
    lpc: Option<File>,
    _locks: Vec<Lock>,
}

pub(super) struct Simulation {
    pub bus: SimulatedBus,
    pub host: SimulatedHost,
    pub bios: Option<bios::Source>,
    pub source: Source,
    windows: Vec<Span>,
    boot: Boot,
}

impl Machine {
    /// Reads the configuration and any machine file.
    pub fn read(arguments: &MachineArguments, activate: Option<Activation>) -> Result<Self, Error> {
        let machine = Self::unconfigured(arguments, activate)?;
        Ok(Self { config: machine.setup.load()?, ..machine })
    }

    fn unconfigured(arguments: &MachineArguments, activate: Option<Activation>) -> Result<Self, Error> {
        if let Some(root) = arguments.root.as_ref().filter(|root| !root.is_dir()) {
            return Err(Error::new(
                Code::InvalidArgument,
                format!("--root {}: no such directory", root.display()),
            ));
        }
        let root = arguments.root.as_ref().map_or_else(Root::real, Root::new);
        let mut base = Config::built_in()?;
        let simulation =
            arguments.simulate.as_ref().map(|path| Simulation::read(path, &mut base)).transpose()?;
        let (host, command_line): (Box<dyn Host>, _) = match &simulation {
            Some(Simulation { host, .. }) => (Box::new(host.clone()), host.command_line()),
            None => (Box::new(RealHost::open(root.clone())), host::command_line(&root)),
        };
        let state = (simulation.is_none() || arguments.root.is_some()).then(|| root.clone());
        let sources = Sources { root, file: arguments.config.clone(), command_line };
        let (lpc, config) = (state.as_ref().and_then(Lpc::open), base.clone());
        let (is_visit, barred, _locks) = Default::default();
        let setup = Setup { sources, base, activate, simulation, state, is_visit, barred, lpc, _locks };
        Ok(Self { config, setup, host: SharedHost::new(host) })
    }

    /// Becomes the machine's one pnpd.
    pub fn locked(mut self) -> Result<Self, Error> {
        self.setup.lock().map(|()| self)
    }
}

impl Simulation {
    fn read(path: &Path, config: &mut Config) -> Result<Self, Error> {
        let source = Source::read(path)?;
        if source.text.trim().is_empty() {
            tracing::warn!("{} is empty, and so is the machine", source.name);
        }
        let file = MachineFile::parse(&source)?;
        file.settings.into_iter().try_for_each(|settings| settings.add_to(config, &source))?;
        let mistake = |error: Error| Error::new(Code::InvalidConfig, format!("{}: {error}", path.display()));
        let directory = path.with_file_name("");
        let bus = SimulatedBus::new(&file.cards, &file.bus, &directory).map_err(mistake)?;
        for card in &file.cards {
            config.isa.replacements.extend(card.replacement_entry(&directory).map_err(mistake)?);
        }
        Ok(Self {
            bus,
            windows: file.bus.forwarded.0,
            boot: ChoiceDescription::boot(file.choices),
            host: SimulatedHost::new(&file.host).map_err(mistake)?,
            bios: file.bios.map(|bios| bios.source()).transpose().map_err(mistake)?,
            source,
        })
    }
}

impl Setup {
    /// Reads the configuration files afresh.
    pub fn load(&self) -> Result<Config, Error> {
        let config = self.sources.load(self.base.clone())?;
        Ok(Config { activate: self.activate.unwrap_or(config.activate), ..config })
    }

    fn lock(&mut self) -> Result<(), Error> {
        self._locks.extend(self.state.as_ref().map(Lock::take).transpose()?);
        Ok(())
    }

    /// The saved choices, and those of the machine file.
    pub fn store(&self) -> Store {
        let mut store = match &self.state {
            Some(root) if self.is_visit => Store::peek(root),
            Some(root) => Store::open(root.clone()),
            None => Store::default(),
        };
        self.simulation.iter().for_each(|simulation| store.inherit(simulation.boot.clone()));
        store
    }

    /// The windows of the bridge to the ISA bus, if there is one that tells.
    pub fn bridge(&self) -> Option<Lpc> {
        match self.simulation.as_ref().filter(|simulation| !simulation.windows.is_empty()) {
            Some(simulation) => Some(Lpc { windows: simulation.windows.clone(), too_short: false }),
            None => Lpc::read(self.lpc.as_ref()?),
        }
    }

    pub fn root(&self) -> &Root {
        &self.sources.root
    }

    pub fn ports(&self) -> Box<dyn Ports> {
        match &self.simulation {
            Some(simulation) => Box::new(simulation.bus.clone()),
            None => Box::new(RealPorts::default()),
        }
    }

    pub fn sysfs(&self) -> Box<dyn Sysfs> {
        match &self.simulation {
            Some(simulation) => Box::new(simulation.host.clone()),
            None => Box::new(RealSysfs::new(self.root().clone())),
        }
    }

    pub fn firmware(&mut self) -> Option<bios::Source> {
        match &mut self.simulation {
            Some(simulation) => simulation.bios.take(),
            None => Some(bios::Source::Machine(self.root().clone())),
        }
    }

    /// Whether the ISA cards are ours to drive (`true`) or the kernel's to drive for us; an error if neither.
    pub fn claim_bus(&mut self, host: &mut dyn Host) -> Result<bool, Error> {
        let owner = match &self.simulation {
            Some(simulation) => simulation.host.bus_owner(),
            None => host::bus_owner(self.root(), &host.survey().claims),
        };
        match owner {
            Some(BusOwner::Kernel) => return Ok(false),
            Some(BusOwner::Driver(name)) => {
                return Err(owned_by(&format!("the driver {name} holds port 0xa79"), "unload it"));
            }
            None => self.barred.clone().map_or(Ok(()), Err)?,
        }
        if self.simulation.is_some() || self.root().is_real() {
            return Ok(true);
        }
        // The files are make-believe, but the ports are not.
        self._locks.extend(Lock::exclude_installed()?);
        match host::bus_owner(&Root::real(), &RealHost::open(Root::real()).survey().claims) {
            Some(_) => Err(owned_by("the real kernel is using the ISA PnP ports", "leave out --root")),
            None => Ok(true),
        }
    }

    /// The kernel's lockdown mode, if it has one.
    pub fn lockdown(&self) -> Option<String> {
        self.simulation.is_none().then(|| host::lockdown(self.root())).flatten()
    }
}

fn owned_by(who: &str, cure: &str) -> Error {
    Error::new(
        Code::BusOwned,
        format!("{who}, so pnpd leaves the ISA cards alone; {cure}, and start pnpd again"),
    )
}
