//! Drivers in other processes. Each has a task that relays the layer's calls, so none can hold up another.

use std::{
    collections::{HashMap, hash_map::Entry},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use serde::Deserialize;
use tokio::sync::mpsc;
use zbus::{Connection, Message, OwnedObjectPath, message::Flags};

use super::{
    Remote,
    access::Caller,
    device_path,
    peers::Listener,
    wire::{self, Fields},
};
use crate::{
    Code, Error,
    layer::{Answer, Driver, DriverId, Probe},
    resource::{Address, printable},
};

const INTERFACE: &str = "org.pnpd.Pnp1.Driver";
const LONGEST_TIMEOUT_MS: u64 = 600_000;

/// `a(st)`: ids and their driver data.
pub(super) type WireTable = Vec<(String, u64)>;

/// The last argument of `RegisterDriver`.
#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Options {
    probe: bool,
    remove: bool,
    timeout_ms: u64,
    addresses: Option<Vec<Address>>,
    activate: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { probe: true, remove: true, timeout_ms: 10_000, addresses: None, activate: true }
    }
}

/// A client's unique name, and its object.
type Place = (String, OwnedObjectPath);

enum Call {
    Probe(Probe),
    Remove(Address),
}

/// The names of the drivers that are registered over one connection.
#[derive(Clone, Default)]
pub(super) struct Drivers(Arc<Mutex<HashMap<Place, String>>>);

impl Drivers {
    fn names(&self) -> MutexGuard<'_, HashMap<Place, String>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub async fn register(
        &self,
        remote: &Remote,
        caller: Caller<'_>,
        object: OwnedObjectPath,
        name: String,
        [ids, card_ids]: [WireTable; 2],
        mut options: Options,
    ) -> Result<(), Error> {
        if !(1..=LONGEST_TIMEOUT_MS).contains(&options.timeout_ms) {
            return Err(Error::new(
                Code::InvalidArgument,
                format!("`timeout_ms` is 1 to {LONGEST_TIMEOUT_MS}"),
            ));
        }
        let (ids, card_ids, place) = (read_table(ids)?, read_table(card_ids)?, place(caller, object)?);
        let departure = Listener::for_departure(caller.0, &place.0).await.map_err(Error::failed)?;
        match self.names().entry(place.clone()) {
            Entry::Vacant(free) => free.insert(name.clone()),
            Entry::Occupied(_) => {
                return Err(Error::new(Code::AlreadyExists, format!("{} is a driver already", place.1)));
            }
        };
        let (calls, queue) = mpsc::unbounded_channel();
        let (addresses, activates, has_probe) = (options.addresses.take(), options.activate, options.probe);
        let registered = remote.run(move |service| {
            let (probes, mut driver) = (calls.clone(), Driver::new(name, ids).on_cards(card_ids));
            (driver.addresses, driver.activates) = (addresses, activates);
            if has_probe {
                driver = driver.on_probe(move |probe| {
                    probes.send(Call::Probe(probe.clone())).map_or(Answer::Decline, |()| Answer::Later)
                });
            }
            service
                .layer()
                .register_driver(driver.on_remove(move |device| drop(calls.send(Call::Remove(device)))))
        });
        registered.await.inspect_err(|_| drop(self.names().remove(&place)))?;
        let relay = Relay { connection: caller.0.clone(), remote: remote.clone(), place, options };
        tokio::spawn(relay.run(queue, departure, self.clone()));
        Ok(())
    }

    pub async fn unregister(
        &self,
        remote: &Remote,
        caller: Caller<'_>,
        object: OwnedObjectPath,
    ) -> Result<(), Error> {
        self.remove(remote, &place(caller, object)?).await
    }

    async fn remove(&self, remote: &Remote, place: &Place) -> Result<(), Error> {
        let unknown = || {
            Error::new(
                Code::NotRegistered,
                format!("this connection has registered no driver at {}", place.1),
            )
        };
        let name = self.names().remove(place).ok_or_else(unknown)?;
        remote.run(move |service| service.layer().unregister_driver(&name)).await
    }
}

fn place(Caller(_, header): Caller, object: OwnedObjectPath) -> Result<Place, Error> {
    Ok((header.sender().ok_or_else(|| Error::failed("the call has no sender"))?.to_string(), object))
}

/// Linux's tables end with an empty id, so one that was copied from there may too.
fn read_table(mut table: WireTable) -> Result<Vec<DriverId>, Error> {
    table.pop_if(|(id, _)| id.is_empty());
    table.into_iter().map(|(id, data)| Ok(DriverId { id: id.parse()?, data })).collect()
}

#[derive(Clone)]
struct Relay {
    connection: Connection,
    remote: Remote,
    place: Place,
    options: Options,
}

impl Relay {
    /// Ends when the layer drops the driver, or the client or the bus goes away.
    async fn run(self, mut queue: mpsc::UnboundedReceiver<Call>, mut departure: Listener, drivers: Drivers) {
        loop {
            tokio::select! {
                call = queue.recv() => match call {
                    Some(Call::Probe(probe)) => tokio::spawn(self.clone().probe(probe)),
                    Some(Call::Remove(device)) => tokio::spawn(self.clone().remove(device)),
                    None => return,
                },
                _ = departure.next() => break,
                () = self.connection.closed() => break,
            };
        }
        // It may have unregistered just before it left.
        drop(drivers.remove(&self.remote, &self.place).await);
    }

    async fn probe(self, probe: Probe) {
        let ((client, object), arguments) = (&self.place, (device_path(probe.address), details(&probe)));
        let call =
            self.connection.call_method(Some(client.as_str()), object, Some(INTERFACE), "Probe", &arguments);
        let answer = match tokio::time::timeout(Duration::from_millis(self.options.timeout_ms), call).await {
            Ok(Ok(reply)) if reply.body().deserialize::<bool>().is_ok_and(|takes| !takes) => Answer::Decline,
            Ok(Ok(_)) => Answer::Accept,
            Ok(Err(error)) => answer_of_error(probe.address, &error),
            Err(_) => Answer::TimedOut,
        };
        let settled = self.remote.run(move |service| {
            service.layer().answer_probe(probe.ticket, answer);
            Ok(())
        });
        if settled.await.is_ok() && answer == Answer::TimedOut {
            // It may yet finish its probe, and believe that the device is its own.
            self.remove(probe.address).await;
        }
    }

    async fn remove(self, device: Address) {
        let (client, object) = &self.place;
        let call = Message::method_call(object, "Remove").destination(client.as_str()).interface(INTERFACE);
        if let (true, Ok(call)) =
            (self.options.remove, call.with_flags(Flags::NO_REPLY_EXPECTED).build(&device_path(device)))
        {
            // If the bus is gone, so is the driver.
            drop(self.connection.send(&call).await);
        }
    }
}

fn answer_of_error(device: Address, error: &zbus::Error) -> Answer {
    let Some((name, why)) = wire::error_reply(error) else { return Answer::TimedOut };
    match name.strip_prefix("org.freedesktop.DBus.Error.") {
        // A driver need not have a probe, and without a remove either it has no interface.
        Some("UnknownMethod" | "UnknownInterface") => Answer::Accept,
        Some("NoReply" | "ServiceUnknown" | "NameHasNoOwner") => Answer::TimedOut,
        _ => {
            tracing::info!(%device, "{device}: a probe failed: {:.400}", printable(&why));
            Answer::Decline
        }
    }
}

fn details(probe: &Probe) -> Fields {
    let mut fields = Fields::from([
        ("address", probe.address.to_string().into()),
        ("id", probe.device.id.to_string().into()),
        ("pattern", probe.device.entry.id.to_string().into()),
        ("driver_data", probe.device.entry.data.into()),
        ("resources", wire::resources(&probe.resources).into()),
    ]);
    if let Some(card) = probe.card {
        fields.extend([
            ("card_id", card.id.to_string().into()),
            ("card_pattern", card.entry.id.to_string().into()),
            ("card_driver_data", card.entry.data.into()),
        ]);
    }
    fields
}
