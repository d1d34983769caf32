//! One stay on the bus: the objects, their change signals, and logind's word that the machine woke up.

use std::{collections::HashMap, sync::Arc};

use zbus::{
    Connection, OwnedObjectPath,
    fdo::{ObjectManager, RequestNameFlags},
    object_server::{Interface, SignalEmitter},
};

use super::{
    Bus, NAME, ROOT, Remote, access::Gate, bios::BiosObject, card::CardObject, card_path,
    device::DeviceObject, device_path, drivers::Drivers, manager::ManagerObject, paths::BIOS,
    peers::Listener,
};
use crate::{Code, Error, layer::Report};

/// The daemon, on a bus and under its name.
pub struct Joined {
    connection: Connection,
    remote: Remote,
    gate: Gate,
    /// What the clients have been told.
    published: Arc<Report>,
    sleep: Listener,
}

/// Connects, and takes the name once the objects are there. Fails with `AlreadyExists` if it is taken.
pub async fn join(bus: Bus, remote: &Remote) -> Result<Joined, Error> {
    let joined = async {
        let (connection, gate) = (bus.builder().build().await?, Gate::new(remote.clone(), bus));
        let sleep = Listener::for_sleep(&connection).await?;
        let objects = connection.object_server();
        objects.at(ROOT, ObjectManager).await?;
        objects.at(ROOT, ManagerObject { gate: gate.clone(), drivers: Drivers::default() }).await?;
        let mut joined =
            Joined { connection, remote: remote.clone(), gate, published: Arc::default(), sleep };
        joined.publish().await?;
        joined.connection.request_name_with_flags(NAME, RequestNameFlags::DO_NOT_QUEUE).await?;
        Ok(joined)
    };
    joined.await.map_err(|error| match error {
        zbus::Error::NameTaken => {
            Error::new(Code::AlreadyExists, format!("another pnpd has the name {NAME} on {bus}"))
        }
        other => Error::failed(other),
    })
}

impl Joined {
    /// Serves until the connection is lost.
    pub async fn serve(mut self) {
        let mut view = self.remote.view();
        while self.publish().await.is_ok() {
            tokio::select! {
                Ok(()) = view.changed() => {}
                Some(signal) = self.sleep.next() => if signal.body().deserialize().is_ok_and(|falls_asleep: bool| !falls_asleep) {
                    let resumed = self.remote.run(|service| service.layer().resume()).await;
                    resumed.unwrap_or_else(|error| tracing::warn!("after the suspend: {error}"));
                },
                () = self.connection.closed() => break,
            }
        }
        // The drivers' tasks hold the connection too, and must see it end.
        drop(self.connection.close().await);
    }

    /// Brings the objects up to the latest report.
    async fn publish(&mut self) -> zbus::Result<()> {
        let (old, new) = (self.published.clone(), self.gate.report());
        let cards = old.cards.iter().filter(|card| new.card(card.address).is_none()).chain(&new.cards);
        for address in cards.map(|card| card.address) {
            let (was, is) = (old.card(address), new.card(address));
            if was != is || old.devices.len() != new.devices.len() {
                let presence = (was.is_some(), is.is_some());
                self.update(card_path(address), presence, &new, |gate| CardObject { gate, address }).await?;
            }
        }
        let devices =
            old.devices.iter().filter(|device| new.device(device.address).is_none()).chain(&new.devices);
        for address in devices.map(|device| device.address) {
            let (was, is) = (old.device(address), new.device(address));
            if was != is {
                let presence = (was.is_some(), is.is_some());
                self.update(device_path(address), presence, &new, |gate| DeviceObject { gate, address })
                    .await?;
            }
        }
        if old.bios.is_none() && new.bios.is_some() {
            self.connection.object_server().at(BIOS, BiosObject(self.gate.clone())).await?;
        }
        if old.problems != new.problems {
            let manager = |gate| ManagerObject { gate, drivers: Drivers::default() };
            self.update(ROOT.try_into()?, (true, true), &new, manager).await?;
        }
        self.published = new;
        Ok(())
    }

    /// Adds or removes an object, or announces its changed properties in one signal.
    async fn update<I: Interface>(
        &self,
        path: OwnedObjectPath,
        (was_there, is_there): (bool, bool),
        new: &Arc<Report>,
        object: impl Fn(Gate) -> I,
    ) -> zbus::Result<()> {
        let objects = self.connection.object_server();
        match (was_there, is_there) {
            (false, _) => objects.at(path, object(self.gate.clone())).await.map(drop),
            (_, false) => objects.remove_named(path, I::name()).await.map(drop),
            _ => {
                let [old, new] = [&self.published, new].map(|report| object(self.gate.frozen_at(report)));
                announce(SignalEmitter::new(&self.connection, path)?, &I::name(), &old, &new).await
            }
        }
    }
}

async fn announce(
    emitter: SignalEmitter<'_>,
    interface: &str,
    old: &dyn Interface,
    new: &dyn Interface,
) -> zbus::Result<()> {
    let connection = emitter.connection();
    let before = old.get_all(connection.object_server(), connection, None, &emitter).await?;
    let mut changed: HashMap<_, _> =
        new.get_all(connection.object_server(), connection, None, &emitter).await?;
    changed.retain(|name, value| before.get(name) != Some(value));
    if changed.is_empty() {
        return Ok(());
    }
    let invalidated: &[&str] = &[];
    emitter
        .emit("org.freedesktop.DBus.Properties", "PropertiesChanged", &(interface, changed, invalidated))
        .await
}
