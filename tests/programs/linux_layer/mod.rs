//! The tests behind the tables of docs/linux-layer.md. They use nothing but the public interfaces.

mod drivers;
mod machine;
mod protocols;
mod toy;

use std::process::Command;

use crate::pc::Ran;

const PAGE: &str = include_str!("../../../docs/linux-layer.md");

#[test]
fn every_row_names_tests_that_exist() {
    let listing = Ran::of(Command::new(std::env::current_exe().unwrap()).arg("--list"));
    let tests: Vec<_> = listing.ok().lines().filter_map(|line| line.strip_suffix(": test")).collect();
    let is_for_tests =
        |table: &&str| table.lines().next().is_some_and(|heading| heading.ends_with("| Test |"));
    let rows: Vec<_> =
        PAGE.split("\n\n").filter(is_for_tests).flat_map(|table| table.lines().skip(2)).collect();
    for row in &rows {
        for name in row.rsplit('|').nth(1).unwrap().split(',').map(|name| name.trim().trim_matches('`')) {
            let fitting = tests.iter().filter(|test| test.ends_with(&format!("::{name}")));
            assert_eq!(fitting.count(), 1, "`{name}` in {row}");
        }
    }

    let functions = "get_protocol put_protocol register_protocol unregister_protocol register_driver \
                     unregister_driver add_device init_device remove_device add_id find_card find_dev \
                     reserve_irq reserve_dma reserve_io reserve_mem";
    for function in functions.split(' ') {
        assert!(rows.iter().any(|row| row.starts_with(&format!("| `pnp_{function}"))), "pnp_{function}");
    }
}
