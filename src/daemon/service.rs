//! The long-lived daemon: the layer on a thread of its own, and the bus, signals and systemd on this one.

use std::{
    env,
    future::pending,
    io,
    os::{
        linux::net::SocketAddrExt,
        unix::{
            ffi::OsStrExt,
            net::{SocketAddr, UnixDatagram},
        },
    },
    thread,
    time::Duration,
};

use sd_notify::NotifyState;
use tokio::{
    signal::unix::{Signal, SignalKind, signal},
    sync::Notify,
    time::{Instant, sleep, timeout},
};
use tracing::{info, warn};

use super::{Extend, Machine, Running};
use crate::{
    Code, Error,
    bus::{self, Bus, Inbox, Remote},
    hardware::keep_heap_small,
    layer::Report,
    listing::Status,
};

/// Early in the boot, systemd may hold the bus's socket long before anything answers on it.
const PATIENCE_WITH_BUS: Duration = Duration::from_secs(1);
const SHORTEST_RETRY: Duration = Duration::from_millis(50);
const LONGEST_RETRY: Duration = Duration::from_secs(10);

pub(super) fn run(
    machine: Machine,
    extend: Extend,
    bus: Bus,
    (remote, inbox): (Remote, Inbox),
) -> Result<Status, Error> {
    keep_heap_small();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(cannot_start)?;
    let _context = runtime.enter();
    // The handlers come before the first port access, so that no signal cuts a card sequence short.
    let [terminate, interrupt, hangup] =
        [SignalKind::terminate(), SignalKind::interrupt(), SignalKind::hangup()].map(signal);
    let (mut terminate, mut interrupt) = (terminate.map_err(cannot_start)?, interrupt.map_err(cannot_start)?);
    let hangup = hangup.map_err(cannot_start)?;
    let work = move || Running::start(machine, extend).map(|(mut running, _)| inbox.serve(&mut running));
    let worker = thread::Builder::new().name("layer".into()).spawn(work).map_err(cannot_start)?;
    let served = runtime.block_on(async {
        tokio::select! {
            result = serve(&remote, bus, hangup) => result,
            _ = terminate.recv() => Ok(()),
            _ = interrupt.recv() => Ok(()),
        }
    });
    notify(&[NotifyState::Stopping]);
    remote.stop();
    worker.join().unwrap_or_else(|_| Err(Error::new(Code::Failed, "the layer's thread died")))?;
    served.map(|()| Status::Done)
}

fn cannot_start(error: io::Error) -> Error {
    Error::new(Code::Failed, format!("cannot start: {error}"))
}

async fn serve(remote: &Remote, bus: Bus, hangup: Signal) -> Result<(), Error> {
    wait_for_layer(remote).await?;
    let tried_bus = Notify::new();
    let announce = async {
        // Ready means that the cards are configured. With a bus, it also means that the name is there.
        let _ = timeout(PATIENCE_WITH_BUS, tried_bus.notified()).await;
        // A reload ends by saying "ready" too, so it must not come first.
        tokio::try_join!(biased; report_status(remote), reload_at(hangup, remote))
    };
    tokio::try_join!(stay_on_bus(remote, bus, &tried_bus), announce, feed_watchdog(remote)).map(drop)
}

async fn reload_at(mut hangup: Signal, remote: &Remote) -> Result<(), Error> {
    while hangup.recv().await.is_some() {
        let begun = [NotifyState::Reloading].into_iter().chain(NotifyState::monotonic_usec_now());
        notify(&begun.collect::<Vec<_>>());
        // A failure is in the log, and sd_notify(3) wants "ready" after it all the same.
        let _ = remote.run(|service| service.reload()).await;
        notify(&[NotifyState::Ready]);
    }
    Ok(())
}

async fn wait_for_layer(remote: &Remote) -> Result<(), Error> {
    remote.run(|_| Ok(())).await
}

/// Joins the bus when it appears, and again whenever it comes back.
async fn stay_on_bus(remote: &Remote, bus: Bus, tried: &Notify) -> Result<(), Error> {
    let (mut away_since, mut last_complaint) = (Instant::now(), None);
    loop {
        match bus::join(bus, remote).await {
            Ok(joined) => {
                tried.notify_one();
                info!("serving {} on {bus}", bus::NAME);
                joined.serve().await;
                warn!("{bus} went away; the devices stay as they are");
                (away_since, last_complaint) = (Instant::now(), None);
            }
            Err(error) if error.code() == Code::AlreadyExists => return Err(error),
            Err(error) => {
                tried.notify_one();
                if last_complaint.replace(error.clone()).as_ref() != Some(&error) {
                    info!("waiting for {bus}: {error}");
                }
            }
        }
        sleep((away_since.elapsed() / 16).clamp(SHORTEST_RETRY, LONGEST_RETRY)).await;
    }
}

async fn report_status(remote: &Remote) -> Result<(), Error> {
    let mut view = remote.view();
    let mut told = status(&view.borrow_and_update());
    info!("{told}");
    notify(&[NotifyState::Ready, NotifyState::Status(&told)]);
    while view.changed().await.is_ok() {
        let now = status(&view.borrow_and_update());
        if now != told {
            notify(&[NotifyState::Status(&now)]);
            told = now;
        }
    }
    Err(Error::new(Code::Failed, "the layer's thread ended"))
}

/// One line: in a notice, a second would be another variable.
fn status(report: &Report) -> String {
    let active = report.devices.iter().filter(|device| device.active).count();
    let left_out = report.devices.iter().filter(|device| !device.active && device.problem.is_some()).count();
    let (cards, devices) = (report.cards.len(), report.devices.len());
    let obstacle =
        report.problems.iter().find(|problem| matches!(problem.code(), Code::NoPortAccess | Code::BusOwned));
    let obstacle = obstacle.map(|problem| format!("; {problem}").replace('\n', " ")).unwrap_or_default();
    format!("cards: {cards}, devices: {devices}, active: {active}, left out: {left_out}{obstacle}")
}

/// The watchdog is fed only while the layer's thread answers too.
async fn feed_watchdog(remote: &Remote) -> Result<(), Error> {
    let Some(limit) = sd_notify::watchdog_enabled().filter(|limit| !limit.is_zero()) else {
        return pending().await;
    };
    loop {
        wait_for_layer(remote).await?;
        notify(&[NotifyState::Watchdog]);
        sleep(limit / 2).await;
    }
}

fn notify(states: &[NotifyState]) {
    let Some(socket) = env::var_os("NOTIFY_SOCKET") else { return };
    // `sd_notify::notify` knows only paths, and a container's manager may name an abstract socket.
    let address = match socket.as_bytes() {
        [b'@', name @ ..] => SocketAddr::from_abstract_name(name),
        _ => SocketAddr::from_pathname(&socket),
    };
    let notice: String = states.iter().map(|state| format!("{state}\n")).collect();
    if let Err(error) = address.and_then(|to| UnixDatagram::unbound()?.send_to_addr(notice.as_bytes(), &to)) {
        warn!("cannot notify systemd: {error}");
    }
}
