//! A driver on a thread of its own, which records the daemon's calls.

use std::{
    collections::HashMap,
    future::pending,
    sync::{Arc, Mutex},
};

use tokio::runtime::{Builder, Runtime};
use zbus::{Connection, ObjectPath, OwnedVariant, Variant, connection, fdo, interface};

use crate::pc::{Pc, eventually};

const OBJECT: &str = "/driver";

pub type Details = HashMap<String, OwnedVariant>;

#[derive(Clone, Copy, PartialEq)]
pub enum Conduct {
    Accept,
    SayNo,
    Fail,
    Hang,
    HaveNoProbe,
    HaveNoInterface,
}

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<(String, Details)>>>);

impl Log {
    fn add(&self, method: &str, device: &str, details: Details) {
        let name = device.strip_prefix("/org/pnpd/Pnp1/devices/").unwrap();
        self.0.lock().unwrap().push((format!("{method} {name}"), details));
    }
}

struct Full(Conduct, Log);

#[interface(name = "org.pnpd.Pnp1.Driver")]
impl Full {
    async fn probe(&self, device: ObjectPath<'_>, details: Details) -> fdo::Result<bool> {
        self.1.add("Probe", &device, details);
        match self.0 {
            Conduct::Hang => pending().await,
            Conduct::Fail => Err(fdo::Error::Failed("wrong chip\u{1b}[2J".into())),
            conduct => Ok(conduct == Conduct::Accept),
        }
    }

    fn remove(&self, device: ObjectPath<'_>) {
        self.1.add("Remove", &device, Details::new());
    }
}

struct RemoveOnly(Log);

#[interface(name = "org.pnpd.Pnp1.Driver")]
impl RemoveOnly {
    fn remove(&self, device: ObjectPath<'_>) {
        self.0.add("Remove", &device, Details::new());
    }
}

struct Unrelated;

#[interface(name = "org.example.Unrelated")]
impl Unrelated {}

/// Dropping it leaves the bus.
pub struct Client {
    runtime: Arc<Runtime>,
    connection: Connection,
    log: Log,
    _stop: tokio::sync::oneshot::Sender<()>,
}

impl Client {
    pub fn new(pc: &Pc, conduct: Conduct) -> Self {
        let runtime = Arc::new(Builder::new_current_thread().enable_all().build().unwrap());
        let (log, address) = (Log::default(), pc.bus().address());
        let builder = connection::Builder::address(address.as_str());
        let builder = match conduct {
            Conduct::HaveNoProbe => builder.serve_at(OBJECT, RemoveOnly(log.clone())),
            Conduct::HaveNoInterface => builder.serve_at(OBJECT, Unrelated),
            _ => builder.serve_at(OBJECT, Full(conduct, log.clone())),
        };
        let connection = runtime.block_on(builder.build()).unwrap();
        let ((_stop, stopped), shared, own) =
            (tokio::sync::oneshot::channel(), runtime.clone(), connection.clone());
        std::thread::spawn(move || {
            shared.block_on(async {
                let _ = stopped.await;
                own.close().await
            })
        });
        Self { runtime, connection, log, _stop }
    }

    /// Registers a driver with these ids and no options.
    pub fn named(pc: &Pc, conduct: Conduct, name: &str, ids: &str) -> Self {
        let client = Self::new(pc, conduct);
        client.register(name, ids, "", &[]).unwrap();
        client
    }

    /// An entry's driver data is its place in its table, from 1. `-` stands for the empty id.
    pub fn register(
        &self,
        name: &str,
        ids: &str,
        card_ids: &str,
        options: &[(&str, Variant)],
    ) -> Result<(), String> {
        self.register_at(OBJECT, name, [ids, card_ids], options)
    }

    pub fn register_at(
        &self,
        object: &str,
        name: &str,
        tables: [&str; 2],
        options: &[(&str, Variant)],
    ) -> Result<(), String> {
        let [ids, card_ids] = tables
            .map(|ids| ids.split_whitespace().map(|id| id.trim_matches('-')).zip(1u64..).collect::<Vec<_>>());
        let options: HashMap<_, _> = options.iter().map(|(key, value)| (*key, value)).collect();
        self.call("RegisterDriver", &(ObjectPath::try_from(object).unwrap(), name, ids, card_ids, options))
    }

    pub fn unregister(&self) -> Result<(), String> {
        self.call("UnregisterDriver", &ObjectPath::try_from(OBJECT).unwrap())
    }

    fn call(&self, method: &str, body: &(impl serde::Serialize + zbus::Type)) -> Result<(), String> {
        let manager = Some("org.pnpd.Pnp1.Manager");
        let call =
            self.connection.call_method(Some("org.pnpd.Pnp1"), "/org/pnpd/Pnp1", manager, method, body);
        self.runtime.block_on(call).map(drop).map_err(|error| error.to_string())
    }

    /// Waits for as many calls as are expected, and compares them.
    #[track_caller]
    pub fn expect(&self, expected: &[&str]) {
        let calls = || self.log.0.lock().unwrap().iter().map(|(call, _)| call.clone()).collect::<Vec<_>>();
        eventually(&format!("{expected:?} came"), || calls().len() >= expected.len());
        assert_eq!(calls(), expected);
    }

    /// One of the details of the last probe.
    pub fn detail<T: TryFrom<OwnedVariant>>(&self, key: &str) -> Option<T> {
        self.log.0.lock().unwrap().last_mut()?.1.remove(key)?.try_into().ok()
    }
}
