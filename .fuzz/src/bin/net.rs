//! Any bytes are read as a net in some format, or refused with the name of their file.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Err(error) = smpt::Problem::from_bytes("input", bytes, &smpt::Query::Deadlock) {
        assert!(error.to_string().starts_with("input"), "{error}");
    }
});
