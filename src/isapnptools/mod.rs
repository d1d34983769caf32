//! The files of isapnptools.
