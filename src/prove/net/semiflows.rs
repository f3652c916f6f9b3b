//! The minimal place and transition invariants that textbooks mean, by Farkas' algorithm. No
//! verdict rests on them, since there can be exponentially many.

use std::collections::BTreeMap;

use num_integer::Integer;

use crate::model::Net;
use crate::prove::logic::literal::narrow;
use crate::prove::logic::predicate::displacement;
use crate::prove::logic::{Result, Setback};

/// The entries that may be looked at, which takes a few seconds.
const MOST_WORK: usize = 200_000_000;
const MOST_ROWS_MADE: usize = 200_000;
const TOO_MANY: Setback = Setback::Declined("there are too many to list");

/// Nodes with their weights.
pub type Semiflow = BTreeMap<usize, i64>;

/// A weighted sum of nodes, and what it leaves in each column of the incidence matrix.
struct Row {
    weights: Semiflow,
    rest: BTreeMap<usize, i64>,
}

/// The weighted sums of places that no firing changes.
pub fn place_invariants(net: &Net) -> Result<Vec<Semiflow>> {
    let mut rows = vec![BTreeMap::new(); net.places.len()];
    for transition in net.transitions.all() {
        displacement(net.effects(transition))
            .for_each(|(place, delta)| _ = rows[place].insert(transition, delta));
    }
    semiflows(rows, net.transitions.len())
}

/// The multisets of transitions whose firings change nothing together.
pub fn transition_invariants(net: &Net) -> Result<Vec<Semiflow>> {
    semiflows(
        net.transitions
            .all()
            .map(|transition| displacement(net.effects(transition)).collect())
            .collect(),
        net.places.len(),
    )
}

fn semiflows(matrix: Vec<BTreeMap<usize, i64>>, columns: usize) -> Result<Vec<Semiflow>> {
    let mut rows: Vec<_> =
        (0..).zip(matrix).map(|(node, rest)| Row { weights: [(node, 1)].into(), rest }).collect();
    let mut work = 0;
    while let Some(column) = cheapest_column(&rows, columns) {
        let (changed, kept): (Vec<_>, Vec<_>) =
            rows.into_iter().partition(|row| row.rest.contains_key(&column));
        let (rising, falling): (Vec<_>, Vec<_>) =
            changed.iter().partition(|row| row.rest[&column] > 0);
        let pairs = rising.len() * falling.len();
        work += columns
            + (pairs + 1) * (kept.len() + pairs)
            + kept.iter().map(|row| row.rest.len()).sum::<usize>();
        if work > MOST_WORK || pairs > MOST_ROWS_MADE {
            return Err(TOO_MANY);
        }
        let made =
            rising.iter().flat_map(|up| falling.iter().map(|down| cancelled(up, down, column)));
        let mut made: Vec<_> = made.collect::<Result<_>>()?;
        made.sort_by_key(|row| row.weights.len());
        rows = kept;
        for row in made {
            if !rows
                .iter()
                .any(|other| other.weights.keys().all(|node| row.weights.contains_key(node)))
            {
                rows.push(row);
            }
        }
    }
    let mut semiflows: Vec<_> = rows.into_iter().map(|row| row.weights).collect();
    semiflows.sort();
    Ok(semiflows)
}

/// The column whose elimination adds the fewest rows, unless all are empty.
fn cheapest_column(rows: &[Row], columns: usize) -> Option<usize> {
    let mut signs = vec![[0i64; 2]; columns];
    rows.iter()
        .flat_map(|row| &row.rest)
        .for_each(|(&column, &entry)| signs[column][usize::from(entry > 0)] += 1);
    let used = signs.into_iter().enumerate().filter(|&(_, counts)| counts != [0, 0]);
    used.min_by_key(|&(_, [down, up])| down * up - down - up).map(|(column, _)| column)
}

/// The least positive combination of two rows that is zero in a column.
fn cancelled(up: &Row, down: &Row, column: usize) -> Result<Row> {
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
    Ok(Row { weights: divided(weights)?, rest: divided(rest)? })
}
