//! Another program on the bus: a driver, or a stand-in for logind or polkit.

use std::{sync::Arc, thread};

use serde::Serialize;
use tokio::{runtime::Runtime, sync::oneshot};
use zbus::{Connection, Type, connection::Builder, object_server::Interface};

use crate::pc::PrivateBus;

pub struct Peer {
    connection: Connection,
    runtime: Arc<Runtime>,
    /// The thread that answers calls ends when this is dropped.
    _alive: oneshot::Sender<()>,
}

impl Peer {
    pub fn join(bus: &PrivateBus) -> Self {
        let runtime = Arc::new(tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap());
        let connection = runtime.block_on(async { Builder::address(&*bus.address()).build().await }).unwrap();
        let ((alive, dropped), answering) = (oneshot::channel(), runtime.clone());
        thread::spawn(move || answering.block_on(dropped));
        Self { connection, runtime, _alive: alive }
    }

    pub fn serving(self, path: &str, object: impl Interface) -> Self {
        self.runtime.block_on(async { self.connection.object_server().at(path, object).await }).unwrap();
        self
    }

    pub fn named(self, name: &str) -> Self {
        self.runtime.block_on(self.connection.request_name(name)).unwrap();
        self
    }

    pub fn call_manager(&self, method: &str, arguments: &(impl Serialize + Type)) {
        let (name, interface) = (Some("org.pnpd.Pnp1"), Some("org.pnpd.Pnp1.Manager"));
        let call = self.connection.call_method(name, "/org/pnpd/Pnp1", interface, method, arguments);
        self.runtime.block_on(call).unwrap();
    }

    /// Sends logind's signal to `destination`, or to all, and waits until the daemon has dealt with it.
    pub fn prepare_for_sleep(&self, destination: Option<&str>, falls_asleep: bool) {
        let (path, interface) = ("/org/freedesktop/login1", "org.freedesktop.login1.Manager");
        let signal =
            self.connection.emit_signal(destination, path, interface, "PrepareForSleep", &falls_asleep);
        self.runtime.block_on(signal).unwrap();
        // The first call may overtake the signal inside the daemon; the second cannot.
        (0..2).for_each(|_| self.call_manager("GetReport", &()));
    }
}
