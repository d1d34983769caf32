//! Runs another program: from an argument list, and for a bounded time.

use std::{
    io::{self, Read},
    process::Stdio,
    thread,
    time::Duration,
};

use tokio::{process::Command, sync::oneshot, time::timeout};

use super::failure;
use crate::Error;

const TIME_LIMIT: Duration = Duration::from_secs(60);
/// A child that it leaves behind may keep its standard error open for good.
const WAIT_FOR_COMPLAINT: Duration = Duration::from_secs(1);
const LONGEST_COMPLAINT: u64 = 400;

/// The error has the start of what the program wrote to standard error.
pub(super) async fn run(words: &[String]) -> Result<(), Error> {
    run_for(words, TIME_LIMIT).await
}

async fn run_for(words: &[String], limit: Duration) -> Result<(), Error> {
    let Some((program, arguments)) = words.split_first() else { return Ok(()) };
    let cannot = |error: io::Error| failure(format!("cannot run {program}: {error}"));
    let ((mut reader, writer), (send, complaint)) = (io::pipe().map_err(cannot)?, oneshot::channel());
    let listen = move || {
        let mut start = Vec::new();
        drop(reader.by_ref().take(LONGEST_COMPLAINT).read_to_end(&mut start));
        drop(send.send(start));
        // A full pipe would stop the program.
        io::copy(&mut reader, &mut io::sink())
    };
    thread::Builder::new().spawn(listen).map_err(cannot)?;
    let mut child = Command::new(program)
        .args(arguments)
        .env_remove("NOTIFY_SOCKET")
        .stdin(Stdio::null())
        .stderr(writer)
        .kill_on_drop(true)
        .spawn()
        .map_err(cannot)?;
    let status = timeout(limit, child.wait()).await;
    let status =
        status.map_err(|_| failure(format!("{program} was killed after {limit:?}")))?.map_err(cannot)?;
    if status.success() {
        return Ok(());
    }
    let said = timeout(WAIT_FOR_COMPLAINT, complaint).await.ok().and_then(Result::ok).unwrap_or_default();
    let said = String::from_utf8_lossy(&said).split_whitespace().collect::<Vec<_>>().join(" ");
    Err(failure(format!("{program} failed ({status}): {said}").trim_end_matches([':', ' '])))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_program_can_neither_hang_nor_flood() {
        let hung = run_for(&["sleep", "100"].map(String::from), Duration::from_millis(10)).await;
        assert_eq!(hung.unwrap_err().message(), "sleep was killed after 10ms");
        let flood = run(&["sh", "-c", "head -c 1000000 /dev/zero >&2; exit 7"].map(String::from)).await;
        assert_eq!(flood.unwrap_err().message(), format!("sh failed (exit status: 7): {}", "?".repeat(400)));
    }
}
