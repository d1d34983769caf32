//! The layer with the built-in protocols on it: what the daemon's one working thread owns.

use std::{
    collections::BTreeMap,
    hash::{DefaultHasher, Hash, Hasher},
};

use serde::{Deserialize, Serialize};
use tracing::{info, warn};

use super::{
    Extend, Machine,
    machine::{Setup, SharedHost},
};
use crate::{
    Code, Error,
    bus::Service,
    config::{Config, IsaSettings},
    layer::{Layer, Outcome, Report},
    protocol::{
        Device, Protocol, State,
        bios::{self, BiosProtocol},
        isa::{Hints, IsaProtocol, Numbering},
        kernel::KernelProtocol,
    },
    resource::{Address, Claim, Descriptor, Span},
    store::document::{self, Durability},
};

const NUMBERING_FILE: &str = "run/pnpd/cards.json";
/// A device that offers more bases than this for one range could be anywhere, which tells nothing.
const MOST_TELLING_BASES: usize = 16;

/// How the cards were numbered in this boot, so that a restart need not isolate them again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Numbered {
    /// A digest of the settings of that scan: others might find other cards.
    settings: u64,
    numbering: Option<Numbering>,
}

/// A machine that has been scanned.
pub struct Running {
    pub(super) layer: Layer,
    pub(super) setup: Setup,
    pub(super) host: SharedHost,
    /// `None` where the cards are not ours to drive. It is there, but not registered, after a failed scan.
    pub(super) isa: Option<IsaProtocol>,
    /// Why the ISA bus could not be scanned.
    pub(super) isa_failure: Option<Error>,
    pub(super) bios: Option<BiosProtocol>,
    numbered: Numbered,
    /// The problems of the machine and its cards that are in the log already.
    logged: Vec<Error>,
}

impl Running {
    /// Scans, and changes no device. A protocol that fails leaves a problem behind, and the others go on.
    pub fn scan(Machine { config, mut setup, mut host }: Machine) -> Self {
        let bus_is_ours = setup.claim_bus(&mut host);
        let (store, settings) = (setup.store(), digest(&config.isa));
        let path = setup.state.as_ref().map(|root| root.path(NUMBERING_FILE));
        let earlier = path.and_then(|path| document::read::<Numbered>(&path).ok().flatten());
        let numbered = earlier.filter(|earlier| earlier.settings == settings);
        let numbered = numbered.unwrap_or(Numbered { settings, numbering: None });
        let layer = Layer::with(Box::new(host.clone()), config, store);
        let mut running = Self {
            layer,
            setup,
            host,
            isa: None,
            isa_failure: None,
            bios: None,
            numbered,
            logged: Vec::new(),
        };
        let kernel = KernelProtocol::new(running.setup.sysfs());
        let kernel_lists_firmware = kernel.lists_firmware_devices();
        if bus_is_ours == Ok(false) && !kernel.lists_isa_cards() {
            let message = "the kernel's ISA PnP holds the bus, but lists no card; boot with `noisapnp` to let pnpd look";
            running.layer.add_problem(Error::new(Code::BusOwned, message));
        }
        running.register(kernel);
        // The firmware's devices come before the cards, so that no read port is tried on one of them.
        let firmware = running.add_bios(kernel_lists_firmware);
        let scanned =
            bus_is_ours.and_then(|is_ours| if is_ours { running.add_isa(firmware) } else { Ok(()) });
        if let Err(error) = scanned {
            running.layer.add_problem(error.clone());
            running.isa_failure = Some(error);
        }
        running
    }

    /// Scans, and activates what the configuration wants.
    pub(super) fn start(machine: Machine, extend: Extend) -> Result<(Self, Vec<Outcome>), Error> {
        let mut running = Self::scan(machine);
        extend(&mut running.layer)?;
        let outcomes = running.layer.start();
        Ok((running, outcomes))
    }

    fn register(&mut self, protocol: impl Protocol + 'static) {
        self.layer
            .register_protocol(Box::new(protocol))
            .unwrap_or_else(|error| self.layer.add_problem(error));
    }

    /// Returns the firmware's read port and card count.
    fn add_bios(&mut self, hide_nodes: bool) -> Option<(u16, u8)> {
        let found = bios::discover(self.setup.firmware()?, self.setup.ports(), self.layer.config().bios);
        found.problems.into_iter().for_each(|problem| self.layer.add_problem(problem));
        self.layer.set_bios(found.report);
        if let Some(mut protocol) = found.protocol {
            if hide_nodes {
                protocol.hide_nodes();
            }
            self.bios = Some(protocol.clone());
            self.register(protocol);
        }
        found.isa
    }

    fn add_isa(&mut self, firmware: Option<(u16, u8)>) -> Result<(), Error> {
        // A machine file's cards may come numbered, and must then keep their addresses.
        let staged = self.setup.simulation.as_ref().and_then(|simulation| simulation.bus.firmware_hint());
        let on_staged_port =
            staged.map(|(read_port, _)| Numbering { read_port, cards: Vec::new(), complete: false });
        let hints = Hints {
            firmware: firmware.or(staged),
            earlier: self.numbered.numbering.clone().or(on_staged_port),
        };
        let doubtful = self.doubtful_ports();
        let isa =
            self.isa.insert(IsaProtocol::new(self.setup.ports(), self.layer.config().isa.clone(), hints));
        isa.shun(doubtful);
        self.layer.register_protocol(Box::new(isa.clone())).map_err(|error| match self.setup.lockdown() {
            Some(mode) if error.code() == Code::NoPortAccess => Error::new(
                Code::NoPortAccess,
                format!(
                    "no access to I/O ports: the kernel is in lockdown ({mode}); turn Secure Boot off, \
                     or boot without `lockdown=`"
                ),
            ),
            _ => error,
        })
    }

    /// Where the unverified devices may be: the firmware may call one disabled that is running.
    fn doubtful_ports(&self) -> Vec<Span> {
        let is_unverified =
            |device: &&Device| self.layer.state(device.address).is_some_and(|state| state.unverified);
        let sets =
            self.layer.devices().filter(is_unverified).flat_map(|device| device.options.configurations());
        let ranges = sets.flat_map(|set| set.descriptors).filter_map(|descriptor| match descriptor {
            Descriptor::Io(range) if range.bases.iter().nth(MOST_TELLING_BASES).is_none() => Some(range),
            _ => None,
        });
        ranges
            .flat_map(|range| {
                range.bases.iter().filter_map(move |base| Span::with_length(base.into(), range.length.into()))
            })
            .collect()
    }

    /// Whether the kernel's own ISA PnP drives the cards.
    pub(super) fn kernel_has_bus(&self) -> bool {
        self.isa.is_none() && self.isa_failure.is_none()
    }

    /// What a search for the cards must keep clear of.
    pub(super) fn taken_from_cards(&self) -> Vec<Claim> {
        self.layer.claims_for_scan(self.isa.as_ref().map_or("", Protocol::name))
    }

    /// Reads the cards' registers without telling the layer, which would put back what a power cut took.
    /// `None` if the cards no longer answer where they did.
    pub(super) fn read_cards(&self) -> Result<Option<BTreeMap<Address, State>>, Error> {
        let Some(mut isa) = self.isa.clone() else { return Ok(None) };
        if !isa.is_in_contact(&self.taken_from_cards())? {
            return Ok(None);
        }
        let on_cards = self.layer.devices().filter(|device| device.address.card().is_some());
        Ok(Some(on_cards.filter_map(|device| Some((device.address, isa.get(device).ok()?))).collect()))
    }

    fn remember_numbering(&mut self) {
        let numbering = self.isa.as_ref().and_then(IsaProtocol::numbering);
        let Some(root) = self.setup.state.as_ref().filter(|_| numbering != self.numbered.numbering) else {
            return;
        };
        self.numbered.numbering = numbering;
        document::write(&root.path(NUMBERING_FILE), &self.numbered, Durability::Volatile)
            .unwrap_or_else(|error| self.layer.add_problem(error));
    }

    fn log_new_problems(&mut self, report: &Report) {
        let of_cards =
            report.cards.iter().filter_map(|card| Some(card.problem.as_ref()?.about(card.address)));
        let problems: Vec<_> = report.problems.iter().cloned().chain(of_cards).collect();
        problems
            .iter()
            .filter(|problem| !self.logged.contains(problem))
            .for_each(|problem| warn!("{problem}"));
        self.logged = problems;
    }

    /// Says which of the new settings wait for the next scan.
    fn note_restart(&self, new: &mut Config) {
        if digest(&new.isa) != self.numbered.settings || new.bios != self.layer.config().bios {
            let message =
                "changes to [bios], to [[card]] and to how the bus is scanned wait for a restart of pnpd";
            new.warnings.push(Error::new(Code::Irregular, message));
        }
    }
}

/// The settings that decide which cards a scan finds.
fn digest(isa: &IsaSettings) -> u64 {
    let mut hasher = DefaultHasher::new();
    (isa.read_port, isa.thorough, isa.accept_bad_checksum, &isa.forwarded).hash(&mut hasher);
    isa.replacements
        .iter()
        .for_each(|card| (card.id.to_string(), card.serial, &card.image).hash(&mut hasher));
    hasher.finish()
}

impl Service for Running {
    fn layer(&mut self) -> &mut Layer {
        &mut self.layer
    }

    fn report(&mut self) -> Report {
        self.remember_numbering();
        if let Some(bios) = &self.bios {
            self.layer.set_bios(Some(bios.report()));
        }
        let report = self.layer.report();
        self.log_new_problems(&report);
        report
    }

    fn reload(&mut self) -> Result<(), Error> {
        let mut config = self.setup.load().inspect_err(|error| warn!("the old settings stay: {error}"))?;
        self.note_restart(&mut config);
        config.bios = self.layer.config().bios;
        self.isa.iter().for_each(|isa| isa.set_settings(config.isa.clone()));
        self.layer.reload(config);
        info!("the configuration was reloaded");
        Ok(())
    }

    fn diagnose(&mut self) -> Result<String, Error> {
        super::doctor::of_daemon(self)
    }

    fn capture(&mut self) -> Result<String, Error> {
        serde_json::to_string(&super::capture::take(self)?).map_err(Error::failed)
    }
}
