//! Sudden death, and crowds of clients.

mod crowd;
mod killed;
