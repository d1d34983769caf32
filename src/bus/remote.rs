//! The channel to the one thread that owns the layer and the ports.

use std::sync::{Arc, mpsc};

use tokio::sync::{oneshot, watch};

use crate::{
    Error,
    layer::{Layer, Report},
};

/// What that thread owns.
pub trait Service {
    /// The layer.
    fn layer(&mut self) -> &mut Layer;

    /// What is to be published after a request.
    fn report(&mut self) -> Report;

    /// Reads the configuration again. After an error the old settings stay.
    fn reload(&mut self) -> Result<(), Error>;

    /// The findings of `pnpctl doctor`, as JSON.
    fn diagnose(&mut self) -> Result<String, Error>;

    /// The machine, as the JSON from which `pnpctl capture` writes its file.
    fn capture(&mut self) -> Result<String, Error>;
}

type Reply = Box<dyn FnOnce()>;
type Job = Box<dyn FnOnce(&mut dyn Service) -> Reply + Send>;

/// The latest report.
pub(super) type View = watch::Receiver<Arc<Report>>;

/// The sending end.
#[derive(Clone)]
pub struct Remote {
    /// `None` asks the thread to end.
    jobs: mpsc::Sender<Option<Job>>,
    view: View,
}

/// The receiving end.
pub struct Inbox {
    jobs: mpsc::Receiver<Option<Job>>,
    reports: watch::Sender<Arc<Report>>,
}

/// Makes both ends.
pub fn channel() -> (Remote, Inbox) {
    let ((sender, jobs), (reports, view)) = (mpsc::channel(), watch::channel(Arc::default()));
    (Remote { jobs: sender, view }, Inbox { jobs, reports })
}

impl Inbox {
    /// Runs one request at a time until [`Remote::stop`].
    pub fn serve(self, service: &mut dyn Service) {
        while let Ok(Some(job)) = self.jobs.recv() {
            let reply = job(service);
            // Whoever has the reply must find the properties up to date.
            let report = service.report();
            if **self.reports.borrow() != report {
                self.reports.send_replace(Arc::new(report));
            }
            reply();
        }
    }
}

impl Remote {
    /// Runs `job` on the thread, after those that are waiting.
    pub async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut dyn Service) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let (reply, answer) = oneshot::channel();
        let job: Job = Box::new(move |service| {
            let result = job(service);
            Box::new(move || drop(reply.send(result)))
        });
        drop(self.jobs.send(Some(job)));
        answer.await.unwrap_or_else(|_| Err(Error::failed("pnpd is shutting down")))
    }

    /// The same, without waiting for it.
    pub fn post(&self, job: impl FnOnce(&mut dyn Service) + Send + 'static) {
        drop(self.jobs.send(Some(Box::new(|service| {
            job(service);
            Box::new(|| {})
        }))));
    }

    /// Ends the thread, after the requests that are waiting.
    pub fn stop(&self) {
        drop(self.jobs.send(None));
    }

    /// The reports, as they are published.
    pub fn view(&self) -> View {
        self.view.clone()
    }
}
