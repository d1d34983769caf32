//! Saved choices.
