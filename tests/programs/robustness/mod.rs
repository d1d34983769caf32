//! Sudden death, crowds of clients, and what the fuzz targets have found.

mod crowd;
mod killed;
