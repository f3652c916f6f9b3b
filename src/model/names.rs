//! A list of strings in one allocation, since a large net has millions of short names.

use std::hash::{BuildHasher, RandomState};
use std::sync::OnceLock;

use hashbrown::HashTable;

/// Strings by position, and positions by string.
#[derive(Debug, Default, Clone)]
pub struct Names {
    text: String,
    ends: Vec<usize>,
    /// Built by the first look-up.
    index: OnceLock<HashTable<u32>>,
    hasher: RandomState,
}

impl Names {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, position: usize) -> &str {
        slice(&self.text, &self.ends, position)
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
            let hash = |&at: &u32| self.hasher.hash_one(slice(&self.text, &self.ends, at as usize));
            index.insert_unique(hash(&(position as u32)), position as u32, hash);
        }
        position
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        let index = self.index.get_or_init(|| {
            let hash = |&at: &u32| self.hasher.hash_one(self.get(at as usize));
            let mut index = HashTable::with_capacity(self.len());
            for position in 0..self.len() as u32 {
                index.insert_unique(hash(&position), position, hash);
            }
            index
        });
        let found = index.find(self.hasher.hash_one(name), |&at| self.get(at as usize) == name);
        found.map(|&position| position as usize)
    }

    /// The position of `name`, which is appended if it is new.
    pub fn intern(&mut self, name: &str) -> usize {
        self.find(name).unwrap_or_else(|| self.push(name))
    }
}

fn slice<'a>(text: &'a str, ends: &[usize], position: usize) -> &'a str {
    let start = position.checked_sub(1).map_or(0, |previous| ends[previous]);
    &text[start..ends[position]]
}
