//! Reachable markings, stored by place as bit planes, so that the samples in a box are found
//! 64 at a time.

use rustc_hash::FxHashSet;

use super::region::Side;
use crate::prove::walk::Run;

pub type SampleId = usize;

pub struct Samples {
    /// By place, then by binary digit: the samples in which that digit is set.
    planes: Vec<Vec<Vec<u64>>>,
    most: Vec<i64>,
    /// By place: the words that have a sample in which it is marked. Usually there are few.
    marked_words: Vec<Vec<u32>>,
    /// The samples that exist.
    all: Vec<u64>,
    /// For each sample, an earlier one and the run from there. The first is the initial marking.
    origins: Vec<(SampleId, Run)>,
    hashes: FxHashSet<u64>,
}

impl Samples {
    /// Planes grow by this many words at a time.
    const GROWTH: usize = 32;

    pub fn new(initial: &[i64]) -> Self {
        let (planes, most) = (vec![vec![Vec::new()]; initial.len()], vec![0; initial.len()]);
        let mut samples = Self {
            planes,
            most,
            marked_words: vec![Vec::new(); initial.len()],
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
            self.all.resize(word + Self::GROWTH, 0);
            self.planes.iter_mut().flatten().for_each(|plane| plane.resize(self.all.len(), 0));
        }
        self.all[word] |= bit;
        for (place, &tokens) in marking.iter().enumerate().filter(|&(_, &tokens)| tokens > 0) {
            if self.marked_words[place].last() != Some(&(word as u32)) {
                self.marked_words[place].push(word as u32);
            }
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

    /// The samples in which `place` is marked, as words and their positions.
    pub fn marked(&self, place: usize) -> impl Iterator<Item = (usize, u64)> {
        self.marked_words[place]
            .iter()
            .map(move |&word| (word as usize, self.at_least(place, 1, word as usize)))
    }

    fn at_least(&self, place: usize, tokens: i64, word: usize) -> u64 {
        if tokens > self.most[place] {
            return 0;
        }
        // From the lowest digit up: a higher digit that differs overrules the lower ones.
        let compare = |enough: u64, (digit, plane): (usize, &Vec<u64>)| {
            if tokens >> digit & 1 == 1 { enough & plane[word] } else { enough | plane[word] }
        };
        self.planes[place].iter().enumerate().fold(u64::MAX, compare)
    }

    /// The first sample that is on the inner side of all `sides`.
    pub fn inside(&self, sides: &[Side]) -> Option<SampleId> {
        let first_in = |word: usize| {
            let common = sides.iter().try_fold(self.all[word], |common, side| {
                let inner = if side.is_lower() {
                    self.at_least(side.place(), side.level, word)
                } else {
                    !self.at_least(side.place(), 1 - side.level, word)
                };
                Some(common & inner).filter(|&common| common != 0)
            });
            Some(word * 64 + common?.trailing_zeros() as usize)
        };
        let words = |side: &Side| {
            if side.level > self.most[side.place()] {
                &[][..]
            } else {
                &self.marked_words[side.place()][..]
            }
        };
        match sides.iter().filter(|side| side.is_lower()).map(words).min_by_key(|words| words.len())
        {
            Some(rarest) => rarest.iter().find_map(|&word| first_in(word as usize)),
            None => (0..self.len().div_ceil(64)).find_map(first_in),
        }
    }
}
