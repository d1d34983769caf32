//! The drivers that are registered with one daemon: one for each name in the entries.

use std::collections::{BTreeMap, BTreeSet};

use tokio::sync::mpsc;
use zbus::ObjectPath;

use super::object::{Call, DriverObject};
use crate::{Error, bus::Client, layer::DeviceReport, resource::Address};

/// A probe may have to wait for the commands of others.
const PROBE_TIMEOUT_MS: u64 = 600_000;

pub(super) type Devices = BTreeSet<Address>;

pub(super) struct Registry {
    client: Client,
    calls: mpsc::UnboundedSender<Call>,
    /// The daemon's unique name, while there is one.
    daemon: Option<String>,
    drivers: BTreeMap<String, (u64, Devices)>,
    /// Each registration has an object of its own, so that a late call for a former one can be told.
    count: u64,
}

fn path(registration: u64) -> ObjectPath<'static> {
    ObjectPath::from_string_unchecked(format!("/org/pnpd/Bind/{registration}"))
}

impl Registry {
    pub fn new(client: Client, calls: mpsc::UnboundedSender<Call>) -> Self {
        Self { client, calls, daemon: None, drivers: BTreeMap::new(), count: 0 }
    }

    pub fn has_daemon(&self) -> bool {
        self.daemon.is_some()
    }

    /// Registrations end with the daemon that had them.
    pub async fn set_daemon(&mut self, daemon: Option<String>) {
        self.daemon = None;
        self.retain(|_, _| false).await;
        self.daemon = daemon;
    }

    pub fn contains(&self, name: &str) -> bool {
        self.drivers.contains_key(name)
    }

    pub fn is_current(&self, registration: u64) -> bool {
        self.drivers.values().any(|(number, _)| *number == registration)
    }

    /// Whether one of these drivers has been asked about a device, or has taken it.
    pub fn holds(&self, device: &DeviceReport) -> bool {
        let driver = device.used_by.as_ref().and_then(|user| self.drivers.get(user));
        driver.is_some_and(|(_, devices)| devices.contains(&device.address))
    }

    pub async fn register(&mut self, name: &str, devices: &Devices, activate: bool) -> Result<(), Error> {
        self.count += 1;
        let (registration, daemon) = (self.count, self.daemon.clone().unwrap_or_default());
        let addresses: Vec<_> = devices.iter().map(Address::to_string).collect();
        let options = [
            ("addresses", addresses.into()),
            ("activate", activate.into()),
            ("timeout_ms", PROBE_TIMEOUT_MS.into()),
        ];
        let options = options.map(|(key, value)| (key.to_owned(), value)).into();
        let registered = async {
            let object = DriverObject { registration, daemon, calls: self.calls.clone() };
            self.client.connection().object_server().at(path(registration), object).await?;
            self.client
                .manager
                .register_driver(&path(registration), name, &[("ANYDEVS".into(), 0)], &[], options)
                .await
        };
        if let Err(error) = registered.await {
            self.withdraw(registration).await;
            return Err(self.client.explain(error));
        }
        self.drivers.insert(name.to_owned(), (registration, devices.clone()));
        Ok(())
    }

    /// Unregisters the drivers that `stays` does not pick.
    pub async fn retain(&mut self, stays: impl Fn(&str, &Devices) -> bool) {
        let leaving;
        (self.drivers, leaving) = std::mem::take(&mut self.drivers)
            .into_iter()
            .partition(|(name, (_, devices))| stays(name, devices));
        for (registration, _) in leaving.into_values() {
            if self.has_daemon() {
                // It fails only if the daemon is leaving too.
                drop(self.client.manager.inner().call_method("UnregisterDriver", &path(registration)).await);
            }
            self.withdraw(registration).await;
        }
    }

    async fn withdraw(&self, registration: u64) {
        drop(self.client.connection().object_server().remove::<DriverObject, _>(path(registration)).await);
    }
}
