//! Saving and restoring state through one list of fields.

use crate::error::Result;
use serde::{Serialize, de::DeserializeOwned};

/// Writes the fields it is shown, or overwrites them with what it wrote before.
///
/// A type lists its fields once, in a `persist` method, so the two directions cannot disagree.
pub(crate) struct Archive {
    bytes: Vec<u8>,
    /// Where the next field starts, when restoring.
    cursor: Option<usize>,
    damaged: bool,
}

impl Archive {
    pub fn save(list: impl FnOnce(&mut Self) -> Result<()>) -> Result<Vec<u8>> {
        let mut archive = Self { bytes: Vec::new(), cursor: None, damaged: false };
        list(&mut archive)?;
        Ok(archive.bytes)
    }

    /// Returns whether the bytes held exactly the listed fields.
    pub fn restore(bytes: Vec<u8>, list: impl FnOnce(&mut Self) -> Result<()>) -> Result<bool> {
        let mut archive = Self { bytes, cursor: Some(0), damaged: false };
        list(&mut archive)?;
        Ok(!archive.damaged && archive.cursor == Some(archive.bytes.len()))
    }

    pub fn restoring(&self) -> bool {
        self.cursor.is_some()
    }

    pub fn field<T: Serialize + DeserializeOwned>(&mut self, value: &mut T) {
        match self.cursor {
            None => self.bytes.extend(encode(value)),
            Some(at) => match postcard::take_from_bytes(&self.bytes[at..]) {
                Ok((read, rest)) => (*value, self.cursor) = (read, Some(self.bytes.len() - rest.len())),
                Err(_) => self.damaged = true,
            },
        }
    }
}

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("vectors, strings and numbers always serialise")
}

/// The 64-bit FNV-1a hash, which is the same on every platform and in every release.
pub(crate) fn fingerprint(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}
