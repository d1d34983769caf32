//! Our names for the standard `PNPxxxx` ids and for common cards, for devices that give none.

use super::EisaId;

const NAMES: &str = include_str!("names.txt");

/// What a device or a card with this id is called.
pub fn known_name(id: EisaId) -> Option<&'static str> {
    let id = format!("{id} ");
    NAMES.lines().find_map(|line| line.strip_prefix(&id))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_line_can_be_found() {
        for line in NAMES.lines() {
            let (id, name) = line.split_once(' ').unwrap();
            assert_eq!(known_name(id.parse().unwrap()), Some(name));
        }
    }
}
