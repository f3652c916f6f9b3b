//! The sizes past which input is refused. `docs/formats.md` states them for users.

/// Bytes of one XML file, after decompression. It keeps every count of nodes within 32 bits.
pub const XML_BYTES: u64 = 8 << 30;
/// Bytes of one file in a text format, which is held whole.
pub const TEXT_BYTES: u64 = 1 << 30;
/// Bytes of one tag, comment or run of text in an XML file.
pub const XML_TOKEN_BYTES: usize = 64 << 20;
/// Elements inside one node or one property.
pub const XML_TREE_ELEMENTS: usize = 10_000_000;
/// Bytes that entities may add to an XML file.
pub const ENTITY_BYTES: usize = 16 << 20;
/// How many times larger than its gzip a file may be, once it is past [`GZIP_FREE_BYTES`].
pub const GZIP_RATIO: u64 = 250;
pub const GZIP_FREE_BYTES: u64 = 32 << 20;
/// Operators and names in one formula, once equivalences are written out.
pub const FORMULA_SIZE: usize = 2_000_000;

pub const NUMBER_TOO_LARGE: &str = "number too large: the limit is 9223372036854775807";

/// Reads a decimal number of tokens.
pub fn natural(text: &str) -> Result<i64, String> {
    let digits = text.strip_prefix('+').unwrap_or(text);
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(format!("expected a whole number that is not negative, found `{text:.60}`"));
    }
    digits.parse().map_err(|_| NUMBER_TOO_LARGE.to_owned())
}

pub fn too_deep() -> String {
    format!("nested too deep: the limit is {} levels", crate::model::MAX_NESTING)
}
