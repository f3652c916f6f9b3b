//! Certificates on disk: their names, and writing and finding them.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::percent::percent_encode;
use super::read::claimed_property;
use super::sexp::MAX_CERTIFICATE_BYTES;

/// Leaves room for the endings that are added to a stem.
const MAX_STEM_BYTES: usize = 180;
/// How far into a file its `:property` is looked for before the whole file is read.
const HEAD_BYTES: u64 = 1 << 12;

pub fn hex(digest: impl AsRef<[u8]>) -> String {
    digest.as_ref().iter().map(|byte| format!("{byte:02x}")).collect()
}

/// An id as a file name. Different ids get different names.
pub fn file_stem(id: &str) -> String {
    let mut stem = percent_encode(id, |c| !c.is_ascii_alphanumeric() && !"-_.".contains(c));
    if stem.starts_with(['.', '-']) {
        stem = percent_encode(&stem[..1], |_| true) + &stem[1..];
    }
    if stem.len() > MAX_STEM_BYTES {
        stem.truncate(MAX_STEM_BYTES - 33);
        stem.push('~');
        stem.push_str(&hex(&Sha256::digest(id)[..16]));
    }
    stem
}

/// Replaces `path` in one step, so that nobody ever reads half of it.
#[cfg(feature = "prover")]
pub fn write_atomically(path: &Path, content: &[u8]) -> io::Result<()> {
    replace(path, content, File::sync_data)
}

/// The same, without waiting for the disk.
#[cfg(feature = "prover")]
pub fn replace_unsynced(path: &Path, content: &[u8]) -> io::Result<()> {
    replace(path, content, |_| Ok(()))
}

#[cfg(feature = "prover")]
fn replace(path: &Path, content: &[u8], sync: fn(&File) -> io::Result<()>) -> io::Result<()> {
    // Renaming over a device or a pipe would replace it rather than write to it.
    if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
        return fs::write(path, content);
    }
    let mut file = temporary_file(path.parent().unwrap_or(Path::new(".")))?;
    file.write_all(content)?;
    sync(file.as_file())?;
    file.persist(path).map(drop).map_err(|failure| failure.error)
}

#[cfg(feature = "prover")]
fn temporary_file(folder: &Path) -> io::Result<tempfile::NamedTempFile> {
    tempfile::Builder::new().permissions(Permissions::from_mode(0o666)).tempfile_in(folder)
}

/// Where one run writes its certificates. Opening it makes sure that it can be written, and sets
/// aside what an earlier run left there, so that this is neither lost nor taken for this run's.
pub enum Store {
    Folder(PathBuf),
    File(PathBuf),
}

#[cfg(feature = "prover")]
impl Store {
    pub fn folder(folder: &Path, ids: &[&str]) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        temporary_file(folder)?;
        let store = Self::Folder(folder.to_owned());
        ids.iter().try_for_each(|id| set_aside(&store.path(id)))?;
        Ok(store)
    }

    pub fn file(path: &Path) -> io::Result<Self> {
        set_aside(path)?;
        Ok(Self::File(path.to_owned()))
    }

    pub fn path(&self, id: &str) -> PathBuf {
        match self {
            Self::Folder(folder) => folder.join(file_stem(id) + ".cert"),
            Self::File(path) => path.clone(),
        }
    }

    pub fn save(&self, id: &str, certificate: &str) -> io::Result<()> {
        let path = self.path(id);
        write_atomically(&path, certificate.as_bytes())?;
        unless_gone(fs::remove_file(aside(&path)))
    }
}

/// Another run on the same folder can move or remove a file at any time.
fn unless_gone(result: io::Result<()>) -> io::Result<()> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        result => result,
    }
}

fn aside(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".old");
    name.into()
}

fn set_aside(path: &Path) -> io::Result<()> {
    if path.is_file() { unless_gone(fs::rename(path, aside(path))) } else { Ok(()) }
}

/// For each id, the files at `location` that are offered for it: those whose `:property` is the id,
/// or else a file that has the id's name and claims nothing, which will turn out malformed.
pub fn find(location: &Path, ids: &[&str]) -> io::Result<Vec<Vec<PathBuf>>> {
    if !fs::metadata(location)?.is_dir() {
        // A pipe can be read only once, so the check itself compares its claim.
        let claim = location.is_file().then(|| claim_of(location)).flatten();
        let is_offered = |id: &str| claim.as_ref().is_none_or(|claim| claim == id);
        return Ok(ids
            .iter()
            .map(|id| Vec::from_iter(is_offered(id).then(|| location.to_owned())))
            .collect());
    }
    let mut by_claim: HashMap<Option<String>, Vec<PathBuf>> = HashMap::new();
    for entry in fs::read_dir(location)? {
        let path = entry?.path();
        if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("cert"))
            && path.is_file()
        {
            by_claim.entry(claim_of(&path)).or_default().push(path);
        }
    }
    let unclaimed = by_claim.remove(&None).unwrap_or_default();
    let offered = |id: &&str| {
        let named = location.join(file_stem(id) + ".cert");
        let mut paths = by_claim.remove(&Some(id.to_string())).unwrap_or_default();
        paths.extend(unclaimed.contains(&named).then_some(named));
        paths.sort();
        paths
    };
    Ok(ids.iter().map(offered).collect())
}

/// The text of a certificate: UTF-8, or UTF-16 where an editor saved it so, with its mark.
pub fn decode(bytes: &[u8]) -> Option<Cow<'_, str>> {
    let (text, _, had_errors) = encoding_rs::UTF_8.decode(bytes);
    (!had_errors).then_some(text)
}

fn claim_of(path: &Path) -> Option<String> {
    [HEAD_BYTES, MAX_CERTIFICATE_BYTES].into_iter().find_map(|limit| {
        let mut bytes = Vec::new();
        File::open(path).ok()?.take(limit).read_to_end(&mut bytes).ok()?;
        claimed_property(&encoding_rs::UTF_8.decode(&bytes).0)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_can_share_a_folder() {
        let folder = tempfile::tempdir().unwrap();
        crate::threads::in_parallel(4, || {
            for _ in 0..2000 {
                let store = Store::folder(folder.path(), &["shared"]).unwrap();
                fs::write(store.path("shared"), "").unwrap();
            }
        });
        assert!(folder.path().join("shared.cert.old").is_file());
    }
}
