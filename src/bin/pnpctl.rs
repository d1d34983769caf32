//! The client of the Plug and Play daemon.

fn main() -> std::process::ExitCode {
    pnpd::run_client()
}
