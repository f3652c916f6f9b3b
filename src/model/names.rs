//! A list of strings in one allocation, since a large net has millions of short names.

use std::hash::BuildHasher;
use std::sync::OnceLock;

use hashbrown::{DefaultHashBuilder, HashTable};

/// A position with its name's hash, so that the table can grow without reading a name.
#[derive(Debug, Clone, Copy)]
struct Entry {
    position: u32,
    hash: u32,
}

impl Entry {
    fn spread(hash: u32) -> u64 {
        u64::from(hash) << 32 | u64::from(hash)
    }

    fn add_to(self, index: &mut HashTable<Self>) {
        index.insert_unique(Self::spread(self.hash), self, |entry| Self::spread(entry.hash));
    }
}

/// Strings by position, and positions by string.
#[derive(Debug, Default, Clone)]
pub struct Names {
    text: String,
    ends: Vec<usize>,
    /// Built by the first look-up.
    index: OnceLock<HashTable<Entry>>,
    hasher: DefaultHashBuilder,
}

impl Names {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, position: usize) -> &str {
        let start = position.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        &self.text[start..self.ends[position]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|position| self.get(position))
    }

    /// Appends `name`, even if it is there already.
    pub fn push(&mut self, name: &str) -> usize {
        let position = self.len();
        self.text.push_str(name);
        self.ends.push(self.text.len());
        if let Some(index) = self.index.get_mut() {
            Entry { position: position as u32, hash: self.hasher.hash_one(name) as u32 }
                .add_to(index);
        }
        position
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        let hash = |name| self.hasher.hash_one(name) as u32;
        let index = self.index.get_or_init(|| {
            let mut index = HashTable::with_capacity(self.len());
            self.iter().zip(0..).for_each(|(name, position)| {
                Entry { position, hash: hash(name) }.add_to(&mut index)
            });
            index
        });
        let found = index
            .find(Entry::spread(hash(name)), |entry| self.get(entry.position as usize) == name);
        found.map(|entry| entry.position as usize)
    }

    /// The position of `name`, which is appended if it is new.
    pub fn intern(&mut self, name: &str) -> usize {
        self.find(name).unwrap_or_else(|| self.push(name))
    }
}
