//! The protocol as the layer sees it.

use std::{cell::RefCell, collections::BTreeMap, rc::Rc};

use super::{
    attach::{attach, port_problem},
    attempt::{Attempt, Outcome},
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
    order::Order,
    protocol::{Device, Inventory, Protocol, Setting, State},
    resource::{Address, Claim, Kind, LogicalDevice, Resource, Span},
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
pub struct IsaProtocol(pub(super) Rc<RefCell<Driver>>);

pub(super) struct Driver {
    ports: Box<dyn Ports>,
    pub settings: IsaSettings,
    pub hints: Hints,
    doubtful: Vec<Span>,
    pub numbering: Option<Numbering>,
    pub attempts: Vec<Attempt>,
    pub refused: Vec<NumberedCard>,
    strays: Vec<Claim>,
    /// Why the last `reattach` failed. Until one succeeds, the ports may be somebody else's.
    cut_off: Option<Error>,
    /// What each device was last set to. Registers hold no lengths, and two sets can differ in those alone.
    given: BTreeMap<Address, Vec<Resource>>,
    /// How each was last found on values that somebody else gave it. With those values its modes come back too.
    found: BTreeMap<Address, (State, Vec<(u8, u8)>)>,
}

fn pace(settings: &IsaSettings) -> Pace {
    if settings.thorough { Pace::Linux } else { Pace::Specified }
}

impl IsaProtocol {
    /// Touches no port yet.
    pub fn new(ports: Box<dyn Ports>, settings: IsaSettings, hints: Hints) -> Self {
        let (doubtful, numbering, attempts, refused, strays, cut_off, given, found) = Default::default();
        let driver = Driver {
            ports,
            settings,
            hints,
            doubtful,
            numbering,
            attempts,
            refused,
            strays,
            cut_off,
            given,
            found,
        };
        Self(Rc::new(RefCell::new(driver)))
    }

    /// Has searches try these ports last, since a device may be on them although nothing says so.
    pub fn shun(&self, doubtful: Vec<Span>) {
        self.0.borrow_mut().doubtful = doubtful;
    }

    /// What a later run needs as [`Hints::earlier`]; `None` while no card is known.
    pub fn numbering(&self) -> Option<Numbering> {
        self.0.borrow().numbering.clone()
    }

    /// Uses these settings from now on. A read port that works is kept until the next scan.
    pub fn set_settings(&self, settings: IsaSettings) {
        self.0.borrow_mut().settings = settings;
    }
}

impl Driver {
    /// Lets `method` carry out a search, unless the bridge makes that pointless.
    pub fn search(
        &mut self,
        settings: &IsaSettings,
        taken: &[Claim],
        keep_numbers: bool,
        method: fn(&mut Session, Search) -> Result<Findings, Error>,
    ) -> Result<Findings, Error> {
        read_port::check_unowned(taken)?;
        if let Some(problem) = read_port::missing_window(settings) {
            return Ok(Findings { problems: vec![problem], ..Findings::default() });
        }
        // Firmware that found no card has chosen no port.
        let firmware_port = self.hints.firmware.filter(|&(_, count)| count > 0).map(|(port, _)| port);
        let previous = self.numbering.as_ref().or(self.hints.earlier.as_ref());
        let search =
            Search { settings, taken, doubtful: &self.doubtful, firmware_port, previous, keep_numbers };
        let mut findings = method(&mut Session::open(&mut *self.ports, pace(settings), None)?, search)?;
        findings.problems.extend(port_problem(&findings, settings));
        Ok(findings)
    }

    fn open(&mut self, device: &Device) -> Result<(Session<'_>, &NumberedCard), Error> {
        self.cut_off.clone().map_or(Ok(()), Err)?;
        let (numbering, card, _) = locate(self.numbering.as_ref(), device)?;
        Ok((Session::open(&mut *self.ports, pace(&self.settings), Some(numbering.read_port))?, card))
    }

    /// Wakes the device's card, and makes sure that it is the right one before anything is written to it.
    fn open_to_write(&mut self, device: &Device) -> Result<Session<'_>, Error> {
        let (mut session, card) = self.open(device)?;
        if is_present(&mut session, card) { Ok(session) } else { Err(live::no_answer()) }
    }

    pub fn is_in_contact(&mut self, taken: &[Claim]) -> Result<bool, Error> {
        read_port::check_unowned(taken)?;
        let Some(Numbering { read_port: port, cards, .. }) = &self.numbering else { return Ok(true) };
        if read_port::obstacle(*port, &self.settings, taken).is_some() {
            return Ok(false);
        }
        let mut session = Session::open(&mut *self.ports, pace(&self.settings), Some(*port))?;
        Ok(cards.iter().all(|card| is_present(&mut session, card)))
    }

    fn reattach(&mut self, taken: &[Claim]) -> Result<bool, Error> {
        if self.is_in_contact(taken)? {
            return Ok(false);
        }
        let Findings { numbering, attempts, problems, .. } =
            self.search(&self.settings.clone(), taken, true, attach)?;
        self.attempts = attempts;
        let Some(mut numbering) = numbering else {
            let silence =
                || Error::new(Code::Hardware, "the ISA PnP cards no longer answer on any read port");
            return Err(problems.into_iter().next().unwrap_or_else(silence));
        };
        // A card that is missing keeps its number, in case it comes back.
        let mut missing = self.numbering.take().map_or(Vec::new(), |old| old.cards);
        missing.retain(|old| numbering.cards.iter().all(|card| card.csn != old.csn));
        numbering.cards.extend(missing);
        numbering.cards.order_by(|card| card.csn);
        self.numbering = Some(numbering);
        Ok(true)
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
        let Findings { numbering, attempts, refused, strays, problems, .. } =
            driver.search(&settings, taken, false, attach)?;
        let mut inventory = Inventory { problems, ..Inventory::default() };
        for numbered in numbering.iter().flat_map(|numbering| &numbering.cards) {
            let (card, logical) = numbered.describe(&settings.replacements);
            inventory.cards.push(card);
            inventory.devices.extend(numbered.devices(logical));
        }
        (driver.numbering, driver.attempts, driver.refused) = (numbering, attempts, refused);
        (driver.strays, driver.hints.earlier, driver.cut_off) = (strays, None, None);
        Ok(inventory)
    }

    fn get(&mut self, device: &Device) -> Result<State, Error> {
        let driver = &mut *self.0.borrow_mut();
        let given = driver.given.get(&device.address).cloned();
        let (mut session, card) = driver.open(device)?;
        session.wake(card.csn);
        let state = live::read_state(&mut session, device)?;
        if let Some(given) = given.filter(|given| live::runs_on(&state, given)) {
            return Ok(State::active(given));
        }
        let modes = live::read_modes(&mut session, device, &state);
        drop(session);
        if state.active {
            driver.found.insert(device.address, (state.clone(), modes));
        }
        Ok(state)
    }

    fn can_set(&self) -> bool {
        true
    }

    fn set(&mut self, device: &Device, setting: &Setting) -> Result<(), Error> {
        program::validate(device, setting)?;
        let driver = &mut *self.0.borrow_mut();
        let read_port = u64::from(locate(driver.numbering.as_ref(), device)?.0.read_port);
        if let Some(ports) =
            setting.resources.iter().find(|given| given.kind == Kind::Io && given.span().contains(read_port))
        {
            return Err(Error::new(
                Code::Conflict,
                format!("{ports} would cover the read port, {read_port:#x}"),
            ));
        }
        let found =
            driver.found.get(&device.address).filter(|(state, _)| live::runs_on(state, &setting.resources));
        let modes = found.map_or(&[][..], |(_, modes)| modes);
        let setting = &Setting { registers: [modes, &setting.registers].concat(), ..setting.clone() };
        program::set(&mut driver.open_to_write(device)?, device, setting)?;
        driver.given.insert(device.address, setting.resources.clone());
        Ok(())
    }

    fn disable(&mut self, device: &Device) -> Result<(), Error> {
        let driver = &mut *self.0.borrow_mut();
        let mut session = driver.open_to_write(device)?;
        if live::select(&mut session, device)? {
            program::switch(&mut session, false)?;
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
        let outcome = driver.reattach(taken);
        driver.cut_off = outcome.clone().err();
        outcome
    }

    fn claims(&self) -> Vec<Claim> {
        let Driver { numbering, attempts, strays, .. } = &*self.0.borrow();
        let noisy = attempts.iter().filter(|attempt| attempt.outcome == Outcome::Noise);
        let strangers = noisy.map(|attempt| read_port::stranger(attempt.port)).chain(strays.iter().cloned());
        numbering.iter().map(|numbering| read_port::claim(numbering.read_port)).chain(strangers).collect()
    }
}
