//! Telling the serial driver where a UART is.
