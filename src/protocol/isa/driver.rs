//! The protocol as the layer sees it.

use std::{cell::RefCell, collections::BTreeMap, rc::Rc};

use super::{
    attach::{attach, port_problem},
    attempt::{Attempt, DiagnosedCard, Diagnosis},
    live,
    numbering::{NumberedCard, Numbering},
    program, range_check, read_port,
    search::{Findings, Search},
    session::{Pace, Session},
    stream::is_present,
};
use crate::{
    Code, Error,
    config::IsaSettings,
    hardware::Ports,
    protocol::{Device, Inventory, Protocol, Setting, State},
    resource::{Address, Claim, LogicalDevice, Resource, Span},
};

/// What others know about the cards. It is checked before it is believed.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    /// The PnP BIOS's read port, and how many cards it numbered.
    pub firmware: Option<(u16, u8)>,
    /// What an earlier run found since the machine was booted.
    pub earlier: Option<Numbering>,
}

/// The ISA Plug and Play protocol. Clones are handles on the same bus.
#[derive(Clone)]
pub struct IsaProtocol(Rc<RefCell<Driver>>);

struct Driver {
    ports: Box<dyn Ports>,
    settings: IsaSettings,
    hints: Hints,
    numbering: Option<Numbering>,
    attempts: Vec<Attempt>,
    /// What each device was last set to. Registers hold no lengths, and two sets can differ in those alone.
    given: BTreeMap<Address, Vec<Resource>>,
}

fn pace(settings: &IsaSettings) -> Pace {
    if settings.thorough { Pace::Linux } else { Pace::Specified }
}

impl IsaProtocol {
    /// Touches no port yet.
    pub fn new(ports: Box<dyn Ports>, settings: IsaSettings, hints: Hints) -> Self {
        let (attempts, given) = Default::default();
        Self(Rc::new(RefCell::new(Driver { ports, settings, hints, numbering: None, attempts, given })))
    }

    /// What a later run needs as [`Hints::earlier`]; `None` while no card is known.
    pub fn numbering(&self) -> Option<Numbering> {
        self.0.borrow().numbering.clone()
    }

    /// The read ports of the latest search.
    pub fn attempts(&self) -> Vec<Attempt> {
        self.0.borrow().attempts.clone()
    }

    /// Uses these settings from now on. A read port that works is kept until the next scan.
    pub fn set_settings(&self, settings: IsaSettings) {
        self.0.borrow_mut().settings = settings;
    }

    /// Scans thoroughly. No device changes, and every card that had a number from this protocol keeps it.
    pub fn diagnose(&self, taken: &[Claim]) -> Result<Diagnosis, Error> {
        let driver = &mut *self.0.borrow_mut();
        let settings = IsaSettings { thorough: true, ..driver.settings.clone() };
        let keep_numbers = driver.numbering.is_some() || driver.hints.earlier.is_some();
        let Findings { numbering, attempts, mut problems, .. } =
            driver.search(&settings, taken, keep_numbers, |session, search| {
                let findings = search.run(session)?;
                // Numbers given out here would hide a power cut from `reattach`.
                session.release(findings.isolated.iter().copied());
                Ok(findings)
            })?;
        let cards = numbering.iter().flat_map(|numbering| &numbering.cards).map(|card| {
            let (card, _) = card.describe(&settings.replacements);
            let (address, id, serial) = (card.address, card.id, card.serial);
            DiagnosedCard { address, id, serial, name: card.name, problems: card.problems }
        });
        let cards: Vec<_> = cards.collect();
        if let Some((port, count)) =
            driver.hints.firmware.filter(|&(_, count)| usize::from(count) > cards.len())
        {
            let found = cards.len();
            let message =
                format!("the firmware numbered {count} cards on read port {port:#x}, and {found} answer");
            problems.push(Error::new(Code::Hardware, message));
        }
        Ok(Diagnosis { attempts, cards, problems })
    }
}

impl Driver {
    /// Lets `method` carry out a search, unless the bridge makes that pointless.
    fn search(
        &mut self,
        settings: &IsaSettings,
        taken: &[Claim],
        keep_numbers: bool,
        method: fn(&mut Session, Search) -> Result<Findings, Error>,
    ) -> Result<Findings, Error> {
        if let Some(problem) = read_port::missing_window(settings) {
            return Ok(Findings { problems: vec![problem], ..Findings::default() });
        }
        // Firmware that found no card has chosen no port.
        let firmware_port = self.hints.firmware.filter(|&(_, count)| count > 0).map(|(port, _)| port);
        let previous = self.numbering.as_ref().or(self.hints.earlier.as_ref());
        let search = Search { settings, taken, firmware_port, previous, keep_numbers };
        let mut findings = method(&mut Session::open(&mut *self.ports, pace(settings), None)?, search)?;
        findings.problems.extend(port_problem(&findings, settings));
        Ok(findings)
    }

    fn open(&mut self, device: &Device) -> Result<(Session<'_>, &NumberedCard), Error> {
        let (numbering, card, _) = locate(self.numbering.as_ref(), device)?;
        Ok((Session::open(&mut *self.ports, pace(&self.settings), Some(numbering.read_port))?, card))
    }

    /// Wakes the device's card, and makes sure that it is the right one before anything is written to it.
    fn open_to_write(&mut self, device: &Device) -> Result<Session<'_>, Error> {
        let (mut session, card) = self.open(device)?;
        if is_present(&mut session, card) { Ok(session) } else { Err(live::no_answer(device)) }
    }

    fn is_in_contact(&mut self, taken: &[Claim]) -> Result<bool, Error> {
        let Some(Numbering { read_port: port, cards }) = &self.numbering else { return Ok(true) };
        if read_port::obstacle(*port, &self.settings, taken).is_some() {
            return Ok(false);
        }
        let mut session = Session::open(&mut *self.ports, pace(&self.settings), Some(*port))?;
        Ok(cards.iter().all(|card| is_present(&mut session, card)))
    }
}

fn locate<'a>(
    numbering: Option<&'a Numbering>,
    device: &Device,
) -> Result<(&'a Numbering, &'a NumberedCard, u8), Error> {
    let found =
        numbering.and_then(|all| all.locate(device.address).map(|(card, function)| (all, card, function)));
    found.ok_or_else(|| Error::new(Code::NoSuchDevice, format!("{} is on no ISA PnP card", device.address)))
}

impl Protocol for IsaProtocol {
    fn name(&self) -> &str {
        "isapnp"
    }

    fn scan(&mut self, taken: &[Claim]) -> Result<Inventory, Error> {
        let driver = &mut *self.0.borrow_mut();
        let settings = driver.settings.clone();
        let Findings { numbering, attempts, problems, .. } =
            driver.search(&settings, taken, false, attach)?;
        let mut inventory = Inventory { problems, ..Inventory::default() };
        for numbered in numbering.iter().flat_map(|numbering| &numbering.cards) {
            let (card, logical) = numbered.describe(&settings.replacements);
            inventory.cards.push(card);
            inventory.devices.extend(numbered.devices(logical));
        }
        (driver.numbering, driver.attempts, driver.hints.earlier) = (numbering, attempts, None);
        Ok(inventory)
    }

    fn get(&mut self, device: &Device) -> Result<State, Error> {
        let driver = &mut *self.0.borrow_mut();
        let (mut session, card) = driver.open(device)?;
        session.wake(card.csn);
        let state = live::read_state(&mut session, device)?;
        drop(session);
        let given = driver.given.get(&device.address).filter(|given| live::runs_on(&state, given));
        Ok(given.cloned().map_or(state, State::active))
    }

    fn can_set(&self) -> bool {
        true
    }

    fn set(&mut self, device: &Device, setting: &Setting) -> Result<(), Error> {
        program::validate(device, setting)?;
        for claim in self.claims() {
            if let Some(ports) =
                setting.resources.iter().find(|given| claim.blocks(given.kind, given.span(), false))
            {
                let message = format!("{ports} would cover the read port, {:#x}", claim.span.first());
                return Err(Error::new(Code::Conflict, message).about(device.address));
            }
        }
        let driver = &mut *self.0.borrow_mut();
        program::set(&mut driver.open_to_write(device)?, device, setting)?;
        driver.given.insert(device.address, setting.resources.clone());
        Ok(())
    }

    fn disable(&mut self, device: &Device) -> Result<(), Error> {
        let driver = &mut *self.0.borrow_mut();
        let mut session = driver.open_to_write(device)?;
        if live::select(&mut session, device)? {
            program::switch(&mut session, false).map_err(|error| error.about(device.address))?;
        }
        Ok(())
    }

    fn occupied_ports(&mut self, device: &Device, setting: &Setting) -> Result<Vec<Span>, Error> {
        let driver = &mut *self.0.borrow_mut();
        program::validate(device, setting)?;
        let (numbering, card, function) = locate(driver.numbering.as_ref(), device)?;
        let (_, logical) = card.describe(&driver.settings.replacements);
        let has_check = |logical: &LogicalDevice| logical.flags & LogicalDevice::RANGE_CHECK != 0;
        let ports = range_check::readable_ports(setting);
        if ports.is_empty() || !logical.get(usize::from(function)).is_some_and(has_check) {
            return Ok(Vec::new());
        }
        if ports.contains(&numbering.read_port) {
            return Ok(vec![Span::single(numbering.read_port.into())]);
        }
        let mut session = driver.open_to_write(device)?;
        if live::select(&mut session, device)? {
            Ok(Vec::new())
        } else {
            range_check::occupied(&mut session, setting, &ports)
        }
    }

    fn reattach(&mut self, taken: &[Claim]) -> Result<bool, Error> {
        let driver = &mut *self.0.borrow_mut();
        if driver.is_in_contact(taken)? {
            return Ok(false);
        }
        let Findings { numbering, attempts, problems, .. } =
            driver.search(&driver.settings.clone(), taken, true, attach)?;
        driver.attempts = attempts;
        let Some(mut numbering) = numbering else {
            let silence =
                || Error::new(Code::Hardware, "the ISA PnP cards no longer answer on any read port");
            return Err(problems.into_iter().next().unwrap_or_else(silence));
        };
        // A card that is missing keeps its number, in case it comes back.
        let mut missing = driver.numbering.take().map_or(Vec::new(), |old| old.cards);
        missing.retain(|old| numbering.cards.iter().all(|card| card.csn != old.csn));
        numbering.cards.extend(missing);
        numbering.cards.sort_by_key(|card| card.csn);
        driver.numbering = Some(numbering);
        Ok(true)
    }

    fn claims(&self) -> Vec<Claim> {
        self.0.borrow().numbering.iter().map(|numbering| read_port::claim(numbering.read_port)).collect()
    }
}
