//! Reachable markings, stored by place as bit planes, so that the samples in a box are found
//! 64 at a time.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::region::{Region, Side};
use crate::prove::walk::Run;

pub type SampleId = usize;

pub struct Samples {
    /// By place, then by binary digit: the samples in which that digit is set.
    planes: Vec<Vec<Vec<u64>>>,
    most: Vec<i64>,
    /// The samples that exist.
    all: Vec<u64>,
    /// For each sample, an earlier one and the run from there. The first is the initial marking.
    origins: Vec<(SampleId, Run)>,
    hashes: FxHashSet<u64>,
}

/// The first sample that is in every column. With no column, that is the first.
pub fn meet(columns: &[&[u64]]) -> Option<SampleId> {
    const BLOCK: usize = Samples::BLOCK_WORDS;
    let Some((first, rest)) = columns.split_first() else { return Some(0) };
    first.as_chunks::<BLOCK>().0.iter().enumerate().find_map(|(index, block)| {
        let mut common = *block;
        for column in rest {
            common
                .iter_mut()
                .zip(&column.as_chunks::<BLOCK>().0[index])
                .for_each(|(word, other)| *word &= other);
        }
        if common.iter().fold(0, |any, word| any | word) == 0 {
            return None;
        }
        let word = common.iter().position(|&word| word != 0)?;
        Some((index * BLOCK + word) * 64 + common[word].trailing_zeros() as usize)
    })
}

impl Samples {
    /// Columns grow by blocks, which the compiler turns into vector operations.
    const BLOCK_WORDS: usize = 16;

    pub fn new(initial: &[i64]) -> Self {
        let (planes, most) = (vec![vec![Vec::new()]; initial.len()], vec![0; initial.len()]);
        let mut samples = Self {
            planes,
            most,
            all: Vec::new(),
            origins: Vec::new(),
            hashes: FxHashSet::default(),
        };
        samples.add(initial, 0, Run::new());
        samples
    }

    pub fn len(&self) -> usize {
        self.origins.len()
    }

    /// The length of a column.
    pub fn words(&self) -> usize {
        self.all.len()
    }

    pub fn most(&self, place: usize) -> i64 {
        self.most[place]
    }

    /// Whether a walk's marking, known by its hash, is seen for the first time.
    pub fn is_new(&mut self, hash: u64) -> bool {
        self.hashes.insert(hash)
    }

    pub fn add(&mut self, marking: &[i64], parent: SampleId, run: Run) -> SampleId {
        let (word, bit) = (self.len() / 64, 1 << (self.len() % 64));
        if word == self.all.len() {
            self.all.resize(word + Self::BLOCK_WORDS, 0);
            self.planes.iter_mut().flatten().for_each(|plane| plane.resize(self.all.len(), 0));
        }
        self.all[word] |= bit;
        for (place, &tokens) in marking.iter().enumerate().filter(|&(_, &tokens)| tokens > 0) {
            let planes = &mut self.planes[place];
            if tokens > self.most[place] {
                self.most[place] = tokens;
                planes.resize(1 + tokens.ilog2() as usize, vec![0; self.all.len()]);
            }
            planes
                .iter_mut()
                .enumerate()
                .filter(|(digit, _)| tokens >> digit & 1 == 1)
                .for_each(|(_, plane)| plane[word] |= bit);
        }
        self.origins.push((parent, run));
        self.len() - 1
    }

    pub fn marking(&self, sample: SampleId) -> Vec<i64> {
        let digit = |plane: &Vec<u64>| (plane[sample / 64] >> (sample % 64) & 1) as i64;
        self.planes
            .iter()
            .map(|planes| planes.iter().rev().fold(0, |tokens, plane| tokens << 1 | digit(plane)))
            .collect()
    }

    pub fn run_to(&self, sample: SampleId) -> Run {
        let ancestors = std::iter::successors(Some(sample), |&sample| {
            (sample > 0).then(|| self.origins[sample].0)
        });
        let mut run: Run =
            ancestors.flat_map(|sample| self.origins[sample].1.iter().rev().copied()).collect();
        run.reverse();
        run
    }

    /// The samples on the inner side of `side`.
    pub fn meeting(&self, side: Side) -> Cow<'_, [u64]> {
        if side.is_lower() {
            return self.at_least(side.place(), side.level);
        }
        self.at_least(side.place(), 1 - side.level)
            .iter()
            .zip(&self.all)
            .map(|(above, all)| !above & all)
            .collect()
    }

    fn at_least(&self, place: usize, tokens: i64) -> Cow<'_, [u64]> {
        match &self.planes[place][..] {
            [only] if tokens == 1 => Cow::Borrowed(only),
            _ if tokens > self.most[place] => vec![0; self.all.len()].into(),
            // From the lowest digit up: a higher digit that differs overrules the lower ones.
            planes => {
                let mut column = self.all.clone();
                for (digit, plane) in planes.iter().enumerate() {
                    let words = column.iter_mut().zip(plane);
                    if tokens >> digit & 1 == 1 {
                        words.for_each(|(word, set)| *word &= set)
                    } else {
                        words.for_each(|(word, set)| *word |= set)
                    }
                }
                column.into()
            }
        }
    }

    pub fn inside(&self, region: &Region) -> Option<SampleId> {
        if region.0.iter().any(|side| side.is_lower() && side.level > self.most[side.place()]) {
            return None;
        }
        let columns: Vec<_> = region.0.iter().map(|&side| self.meeting(side)).collect();
        meet(&columns.iter().map(|column| &column[..]).collect::<Vec<_>>())
    }
}
