//! The Plug and Play daemon.

fn main() -> std::process::ExitCode {
    pnpd::run_daemon(|_, _| Ok(()))
}
