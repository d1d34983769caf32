//! The host, for the layer and for a capture at once. There is only one, since its files were opened with
//! a privilege that has been dropped.

use std::{
    collections::BTreeSet,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use crate::host::{Host, Survey};

/// Clones are handles on the same host.
#[derive(Clone)]
pub struct SharedHost(Arc<Mutex<Shared>>);

struct Shared {
    host: Box<dyn Host>,
    asked: BTreeSet<String>,
}

impl SharedHost {
    pub fn new(host: Box<dyn Host>) -> Self {
        Self(Arc::new(Mutex::new(Shared { host, asked: BTreeSet::new() })))
    }

    /// The modules that anybody has asked about.
    pub fn modules_asked(&self) -> Vec<String> {
        self.shared().asked.iter().cloned().collect()
    }

    fn shared(&self) -> MutexGuard<'_, Shared> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Host for SharedHost {
    fn survey(&mut self) -> Survey {
        self.shared().host.survey()
    }

    fn has_module(&self, name: &str) -> bool {
        let mut shared = self.shared();
        shared.asked.insert(name.to_owned());
        shared.host.has_module(name)
    }
}
