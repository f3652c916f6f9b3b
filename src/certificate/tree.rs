//! A proof as a tree of named rules.

use std::collections::BTreeMap;

use super::sexp::{Kind, Malformed, Sexp};

/// Some rules make a net of their own, so a deep tree would be dear to check.
const MAX_DEPTH: usize = 32;

/// One use of a rule. The values of its arguments are expressions as read, or text to be written.
#[derive(Debug, Clone)]
pub struct Tree<'a, V> {
    pub rule: &'a str,
    pub arguments: BTreeMap<&'a str, V>,
    /// The proofs of the claims that the rule rests on, in order.
    pub premises: Vec<Self>,
}

impl<'a, V> Tree<'a, V> {
    pub fn new(rule: &'a str, premises: impl IntoIterator<Item = Self>) -> Self {
        Self { rule, arguments: BTreeMap::new(), premises: premises.into_iter().collect() }
    }

    /// The same, with whichever of the `keys` are in `pool` moved to its arguments.
    pub fn taking(mut self, pool: &mut BTreeMap<&'a str, V>, keys: &[&str]) -> Self {
        self.arguments.extend(keys.iter().filter_map(|&key| pool.remove_entry(key)));
        self
    }
}

impl<'a> Tree<'a, Sexp<'a>> {
    /// Reads `(rule :key value ... premise ...)`, which lies `depth` rules below the root.
    pub(super) fn read(list: Sexp<'a>, depth: usize) -> Result<Self, Malformed> {
        let offset = list.offset;
        let mut items = list.into_list()?.into_iter();
        let Some(rule) = items.next() else { return Malformed::at(offset, "expected a rule") };
        if depth == MAX_DEPTH {
            return rule.fault(format!("rules nest past the limit of {MAX_DEPTH} levels"));
        }
        let mut tree = Self::new(rule.symbol()?, []);
        while let Some(item) = items.next() {
            let Kind::Keyword(key) = item.kind else {
                tree.premises.push(Self::read(item, depth + 1)?);
                continue;
            };
            if items.next().is_none_or(|value| tree.arguments.insert(key, value).is_some()) {
                return item.fault(format!("`:{key:.40}` must be given once, with one value"));
            }
        }
        Ok(tree)
    }
}
