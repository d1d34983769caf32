//! Follows the bus, the daemon and the entries as each comes and goes.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use futures_util::StreamExt;
use sd_notify::NotifyState;
use tokio::{signal::unix::Signal, sync::mpsc, time::sleep};

use super::{
    Context, RETRY, Setup, failure,
    ledger::Ledger,
    object::Call,
    registry::{Devices, Registry},
};
use crate::{
    Code, Error,
    bus::{Client, NAME},
    config::{Activation, Assignment},
    layer::{DeviceReport, Report},
    listing::warn,
    resource::Address,
};

/// How often the daemon is asked whether the first probes are over.
const SETTLING_STEP: Duration = Duration::from_millis(20);

pub(super) struct Binder {
    setup: Setup,
    hangup: Signal,
    ledger: Ledger,
    /// A driver has its devices activated once. If one is off later, somebody wants it so.
    offered: BTreeSet<(String, Address)>,
    /// systemd is waiting to hear that the devices have been handed over.
    is_awaited: bool,
    /// What was in use before the last registration. The kernel's claims can have the names of our drivers.
    in_use: Devices,
}

impl Binder {
    pub fn new(setup: Setup, hangup: Signal) -> Self {
        Self {
            setup,
            hangup,
            ledger: Ledger::default(),
            offered: BTreeSet::new(),
            is_awaited: true,
            in_use: Devices::new(),
        }
    }

    /// Ends only if the daemon will never let this program in.
    pub async fn serve(&mut self, context: Context) -> Error {
        let mut last_complaint = None;
        loop {
            let why = match context.connect().await {
                Ok(client) => self.stay_on_bus(&client).await,
                Err(why) => why,
            };
            if why.code() == Code::AccessDenied {
                return why;
            }
            if last_complaint.replace(why.clone()).as_ref() != Some(&why) {
                warn(format_args!("waiting: {why}"));
            }
            self.say_ready();
            tokio::select! {
                () = sleep(RETRY) => {}
                _ = self.hangup.recv() => drop(self.reload()),
            }
        }
    }

    async fn stay_on_bus(&mut self, client: &Client) -> Error {
        let mut owners = match client.manager.inner().receive_owner_changed().await {
            Ok(owners) => owners,
            Err(error) => return client.explain(error),
        };
        let (sender, mut calls) = mpsc::unbounded_channel();
        let mut registry = Registry::new(client.clone(), sender);
        let mut step = self.meet(client, &mut registry, owner(client).await).await;
        loop {
            match step {
                Err(why) if why.code() == Code::AccessDenied => return why,
                Err(why) => warn(why),
                Ok(()) => {}
            }
            step = tokio::select! {
                biased;
                () = client.connection().closed() => return failure("the bus went away"),
                Some(daemon) = owners.next() => {
                    self.meet(client, &mut registry, daemon.map(|name| name.to_string())).await
                }
                Some(call) = calls.recv() => self.answer(client, &mut registry, call).await,
                _ = self.hangup.recv() => match self.reload() && registry.has_daemon() {
                    true => self.start_afresh(client, &mut registry).await,
                    false => Ok(()),
                },
                () = sleep(SETTLING_STEP), if self.is_awaited => {
                    if !is_probing(client, &registry, &self.in_use).await {
                        self.say_ready();
                    }
                    Ok(())
                }
            };
        }
    }

    fn say_ready(&mut self) {
        if std::mem::take(&mut self.is_awaited) {
            notify(&[NotifyState::Ready]);
        }
    }

    /// Returns whether the entries could be read.
    fn reload(&mut self) -> bool {
        notify(&Vec::from_iter(
            [NotifyState::Reloading].into_iter().chain(NotifyState::monotonic_usec_now()),
        ));
        self.is_awaited = true;
        let read = self.setup.reload();
        warn(read.as_ref().map_or_else(
            |why| format!("the old entries stay: {why}"),
            |()| "the entries were reloaded".into(),
        ));
        read.is_ok()
    }

    async fn meet(
        &mut self,
        client: &Client,
        registry: &mut Registry,
        daemon: Option<String>,
    ) -> Result<(), Error> {
        registry.set_daemon(daemon).await;
        if !registry.has_daemon() {
            warn("waiting for pnpd");
            return Ok(());
        }
        self.register(client, registry).await
    }

    /// After a reload: undoes what the entries no longer say, and gives every free device another try.
    async fn start_afresh(&mut self, client: &Client, registry: &mut Registry) -> Result<(), Error> {
        let report = client.report().await?;
        let assignments = self.assignments(&report, registry);
        let is_said = |lead, action| {
            assignments
                .iter()
                .any(|new| new.lead == lead && new.work.as_ref().is_ok_and(|work| work.0 == action))
        };
        let outdated = self.ledger.actions().filter(|(lead, action)| !is_said(*lead, (*action).clone()));
        let outdated: Vec<_> =
            outdated.map(|(lead, _)| lead).filter(|lead| report.device(*lead).is_some()).collect();
        for lead in &outdated {
            self.ledger.take_back(self.setup.root(), *lead).await;
        }
        let is_settled = |address: &Address| {
            let is_idle = |device: &DeviceReport| device.active && device.used_by.is_none();
            !outdated.contains(address) && !report.device(*address).is_some_and(is_idle)
        };
        registry.retain(|_, devices| devices.iter().all(is_settled)).await;
        self.register(client, registry).await
    }

    /// Brings the registrations in line with the entries.
    async fn register(&mut self, client: &Client, registry: &mut Registry) -> Result<(), Error> {
        let report = client.report().await?;
        let mut wanted = BTreeMap::<String, Devices>::new();
        for Assignment { binding, lead, work } in self.assignments(&report, registry) {
            // The daemon offers nobody a device whose ports the kernel holds, even with the wrong IRQ.
            let is_claimed = report.device(lead).is_some_and(|device| device.used_by.is_some());
            if let (true, Ok((action, _))) = (is_claimed, &work)
                && let Err(why) = self.ledger.kernel_has(self.setup.root(), action, true)
            {
                warn(why.about(lead));
            }
            wanted.entry(binding.name).or_default().extend(binding.devices);
        }
        self.ledger.forget_failures();
        let in_use = report.devices.iter().filter(|device| device.used_by.is_some());
        self.in_use = in_use.map(|device| device.address).collect();
        registry.retain(|name, devices| wanted.get(name) == Some(devices)).await;
        wanted.retain(|name, _| !registry.contains(name));
        let mut refusals = Vec::new();
        for (name, devices) in wanted {
            let known = self.offered.len();
            self.offered.extend(devices.iter().map(|device| (name.clone(), *device)));
            let activate = self.offered.len() > known && self.setup.config.activate != Activation::None;
            refusals.push(registry.register(&name, &devices, activate).await.err());
        }
        Error::join(refusals).map_or(Ok(()), Err)
    }

    /// Those that this kernel can serve.
    fn assignments(&self, report: &Report, registry: &Registry) -> Vec<Assignment> {
        let is_foreign = |device: &DeviceReport| device.driver.is_some() && !registry.holds(device);
        let mut assignments = self.setup.assignments(report, is_foreign);
        assignments.retain(|assignment| assignment.binding.available);
        assignments
    }

    async fn answer(&mut self, client: &Client, registry: &mut Registry, call: Call) -> Result<(), Error> {
        let Call { registration, device, answer } = call;
        if !registry.is_current(registration) {
            return Ok(());
        }
        if let Some(answer) = answer {
            let result = self.probe(client, registry, device).await;
            drop(answer.send(result.clone()));
            return result.map_err(|why| why.about(device));
        }
        let Some(released) = self.ledger.take_back(self.setup.root(), device).await else { return Ok(()) };
        // That frees the device's companions, and has it offered again if it has only moved.
        registry.retain(|name, _| name != released).await;
        self.register(client, registry).await
    }

    async fn probe(&mut self, client: &Client, registry: &Registry, device: Address) -> Result<(), Error> {
        let report = client.report().await?;
        let assignments = self.assignments(&report, registry);
        let assignment = assignments.iter().find(|assignment| assignment.binding.devices.contains(&device));
        let assignment = assignment.ok_or_else(|| failure("no entry is about it any more"))?;
        let lead =
            report.device(assignment.lead).filter(|lead| lead.address != device && !registry.holds(lead));
        let is_done = self.ledger.actions().any(|(lead, _)| lead == assignment.lead);
        match lead.and_then(|lead| lead.used_by.as_ref()).filter(|_| !is_done) {
            Some(user) => {
                Err(failure(format!("it goes with {}, which is in use by {user}", assignment.lead)))
            }
            None => self.ledger.hand_over(self.setup.root(), assignment, device).await,
        }
    }
}

/// Asking the bus, unlike calling the daemon, does not start it.
async fn owner(client: &Client) -> Option<String> {
    const BUS: Option<&str> = Some("org.freedesktop.DBus");
    let reply =
        client.connection().call_method(BUS, "/org/freedesktop/DBus", BUS, "GetNameOwner", &NAME).await;
    reply.ok()?.body().deserialize().ok()
}

async fn is_probing(client: &Client, registry: &Registry, in_use: &Devices) -> bool {
    let is_asked = |device: &DeviceReport| {
        device.driver.is_none() && !in_use.contains(&device.address) && registry.holds(device)
    };
    registry.has_daemon() && client.report().await.is_ok_and(|report| report.devices.iter().any(is_asked))
}

fn notify(states: &[NotifyState]) {
    sd_notify::notify(states).unwrap_or_else(|error| warn(format_args!("cannot notify systemd: {error}")));
}
