//! ISA Plug and Play cards.
