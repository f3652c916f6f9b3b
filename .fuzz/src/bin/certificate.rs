//! Any text as a certificate.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| smpt_fuzz::assert_proves_nothing_false(text));
