//! The minimal place and transition invariants that textbooks mean, by Farkas' algorithm. No
//! verdict rests on them, since there can be exponentially many.

use std::collections::{BTreeMap, BTreeSet};

use num_integer::Integer;

use crate::model::AdditiveNet;
use crate::prove::logic::literal::narrow;
use crate::prove::logic::predicate::displacement;
use crate::prove::logic::{Result, Setback};

/// The entries that may be looked at, which takes a few seconds.
const MOST_WORK: usize = 50_000_000;
const MOST_ROWS_MADE: usize = 200_000;
const TOO_MANY: Setback = Setback::Declined("there are too many to list");

/// Nodes with their weights.
pub type Semiflow = BTreeMap<usize, i64>;

/// A weighted sum of nodes, and what it leaves in each column of the incidence matrix.
struct Combination {
    weights: Semiflow,
    rest: BTreeMap<usize, i64>,
}

impl Combination {
    fn size(&self) -> usize {
        self.weights.len() + self.rest.len()
    }
}

/// The weighted sums of places that no firing changes.
pub fn place_invariants(net: &AdditiveNet) -> Result<Vec<Semiflow>> {
    let mut rows = vec![BTreeMap::new(); net.places.len()];
    for transition in net.transitions.all() {
        displacement(net.effects(transition))
            .for_each(|(place, delta)| _ = rows[place].insert(transition, delta));
    }
    semiflows(rows, net.transitions.len())
}

/// The multisets of transitions whose firings change nothing together.
pub fn transition_invariants(net: &AdditiveNet) -> Result<Vec<Semiflow>> {
    semiflows(
        net.transitions
            .all()
            .map(|transition| displacement(net.effects(transition)).collect())
            .collect(),
        net.places.len(),
    )
}

fn semiflows(matrix: Vec<BTreeMap<usize, i64>>, columns: usize) -> Result<Vec<Semiflow>> {
    let mut tableau = Tableau {
        rows: Vec::new(),
        columns: vec![Column::default(); columns],
        by_cost: BTreeSet::new(),
        filed: vec![Vec::new(); matrix.len()],
        work: 0,
    };
    for (node, rest) in matrix.into_iter().enumerate() {
        tableau.add(Combination { weights: [(node, 1)].into(), rest });
    }
    while let Some(&(_, column)) = tableau.by_cost.first() {
        tableau.eliminate(column)?;
    }
    let mut semiflows: Vec<_> = tableau.rows.into_iter().flatten().map(|row| row.weights).collect();
    semiflows.sort();
    Ok(semiflows)
}

#[derive(Clone, Default)]
struct Column {
    /// The rows that have an entry in it, or had one before they were removed.
    rows: Vec<usize>,
    /// How many entries are negative, and how many positive.
    signs: [i64; 2],
    /// The entries that those rows have altogether.
    size: i64,
}

impl Column {
    /// How many rows its elimination adds, and then how much it has to copy.
    fn cost(&self) -> (i64, i64) {
        let [down, up] = self.signs;
        (down * up - down - up, self.size)
    }
}

/// The rows, with indexes that spare each step a pass over all of them.
struct Tableau {
    /// `None` for one that was removed.
    rows: Vec<Option<Combination>>,
    columns: Vec<Column>,
    /// The columns that are not empty.
    by_cost: BTreeSet<((i64, i64), usize)>,
    /// By node. Each row is filed under one of its nodes.
    filed: Vec<Vec<usize>>,
    work: usize,
}

impl Tableau {
    /// Counts a row in its columns, or with a `sign` of -1, takes it out of their counts.
    fn count(&mut self, row: &Combination, sign: i64) {
        self.work += row.size();
        for (&index, &entry) in &row.rest {
            let column = &mut self.columns[index];
            self.by_cost.remove(&(column.cost(), index));
            column.signs[usize::from(entry > 0)] += sign;
            column.size += sign * row.size() as i64;
            if column.signs != [0, 0] {
                self.by_cost.insert((column.cost(), index));
            }
        }
    }

    fn add(&mut self, row: Combination) {
        self.count(&row, 1);
        row.rest.keys().for_each(|&column| self.columns[column].rows.push(self.rows.len()));
        let node = row.weights.keys().min_by_key(|&&node| self.filed[node].len());
        self.filed[*node.expect("a row has a node")].push(self.rows.len());
        self.rows.push(Some(row));
    }

    /// Whether no other row has only nodes that this one has.
    fn is_minimal(&mut self, row: &Combination) -> bool {
        for &node in row.weights.keys() {
            self.work += 1 + self.filed[node].len();
            self.filed[node].retain(|&other| self.rows[other].is_some());
            let mut others = self.filed[node].iter().flat_map(|&other| &self.rows[other]);
            if others.any(|other| other.weights.keys().all(|node| row.weights.contains_key(node))) {
                return false;
            }
        }
        true
    }

    /// Replaces the rows that have an entry in a column by their minimal sums that have none.
    fn eliminate(&mut self, column: usize) -> Result<()> {
        let members = std::mem::take(&mut self.columns[column].rows);
        let changed: Vec<_> = members.into_iter().filter_map(|row| self.rows[row].take()).collect();
        changed.iter().for_each(|row| self.count(row, -1));
        let (rising, falling): (Vec<_>, Vec<_>) =
            changed.iter().partition(|row| row.rest[&column] > 0);
        let size = |rows: &[&Combination]| rows.iter().map(|row| row.size()).sum::<usize>();
        self.work += size(&rising) * falling.len() + size(&falling) * rising.len();
        if self.work > MOST_WORK || rising.len() * falling.len() > MOST_ROWS_MADE {
            return Err(TOO_MANY);
        }
        let made =
            rising.iter().flat_map(|up| falling.iter().map(|down| cancelled(up, down, column)));
        let mut made: Vec<_> = made.collect::<Result<_>>()?;
        made.sort_by_key(|row| row.weights.len());
        for row in made {
            if self.work > MOST_WORK {
                return Err(TOO_MANY);
            } else if self.is_minimal(&row) {
                self.add(row);
            }
        }
        Ok(())
    }
}

/// The least positive combination of two rows that is zero in a column.
fn cancelled(up: &Combination, down: &Combination, column: usize) -> Result<Combination> {
    let add = |first: &Semiflow, second: &Semiflow| {
        let mut sum = BTreeMap::<_, i128>::new();
        for (entries, factor) in [(first, -down.rest[&column]), (second, up.rest[&column])] {
            entries.iter().for_each(|(&at, &entry)| {
                *sum.entry(at).or_default() += i128::from(entry) * i128::from(factor)
            });
        }
        sum
    };
    let (weights, rest) = (add(&up.weights, &down.weights), add(&up.rest, &down.rest));
    let divisor = weights.values().fold(0, |gcd, weight| weight.gcd(&gcd));
    let divided = |sum: BTreeMap<usize, i128>| {
        sum.into_iter()
            .filter(|&(_, entry)| entry != 0)
            .map(|(at, entry)| Ok((at, narrow(entry / divisor)?)))
            .collect::<Result<_>>()
    };
    Ok(Combination { weights: divided(weights)?, rest: divided(rest)? })
}
