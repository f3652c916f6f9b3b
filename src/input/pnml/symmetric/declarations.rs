//! The sorts, constants, variables and operators of a symmetric net, by id.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::coloured::{Class, Members, Sort};
use crate::input::error::{InputError, Result};
use crate::input::xml::Element;
use crate::model::Names;

pub struct Partition {
    pub class: Arc<Class>,
    pub divided: Arc<Class>,
    /// By member of the divided class.
    pub parts: Arc<[i64]>,
}

pub struct Declarations<'a> {
    by_id: HashMap<&'a str, Element<'a>>,
    /// `None` while a sort is being resolved, so that a circle is noticed.
    sorts: HashMap<&'a str, Option<Sort>>,
    ranges: HashMap<(i64, i64), Arc<Class>>,
    pub constants: HashMap<&'a str, (Arc<Class>, i64)>,
    pub partitions: HashMap<&'a str, Partition>,
    /// The ids that a `<usersort>` has named.
    pub used_as_sorts: HashSet<&'a str>,
    /// The enumerations whose last colour has no successor.
    pub acyclic: Vec<Arc<Class>>,
    pub boolean: Arc<Class>,
    /// Variables go by their ids unless their names all differ.
    pub has_variable_names: bool,
}

pub fn beyond(element: Element) -> InputError {
    element.error(format!("<{}> is beyond symmetric nets, and is not supported", element.name()))
}

pub fn integer(element: Element, key: &str) -> Result<i64> {
    let text = element.required(key)?;
    text.parse().map_err(|_| {
        element.error(format!("`{key}` must be an integer of 64 bits, not `{text:.60}`"))
    })
}

/// The number of colours of a sort.
pub fn size(sort: &Sort, at: Element) -> Result<i64> {
    let size = sort.iter().try_fold(1i64, |size, class| size.checked_mul(class.size.into()));
    size.ok_or_else(|| at.error("this sort has more colours than 63 bits count"))
}

/// The names of some elements if they all have one of their own, and otherwise their ids.
fn distinct_names<'a>(elements: &[Element<'a>]) -> Result<Vec<&'a str>> {
    let names: Vec<_> = elements.iter().filter_map(|one| one.attribute("name")).collect();
    if names.iter().filter(|name| !name.is_empty()).collect::<HashSet<_>>().len() == elements.len()
    {
        return Ok(names);
    }
    elements.iter().map(|one| one.required("id")).collect()
}

fn named_class(name: &str, members: &[&str], ids: &[&str]) -> Arc<Class> {
    let (mut names, mut known_ids) = (Names::default(), Names::default());
    ids.iter().for_each(|id| _ = known_ids.push(id));
    members.iter().for_each(|member| _ = names.push(member));
    Arc::new(Class {
        name: name.to_owned(),
        size: names.len() as u32,
        members: Members::Named { names, ids: known_ids },
    })
}

impl<'a> Declarations<'a> {
    pub fn new(labels: impl Iterator<Item = Element<'a>>) -> Result<Self> {
        let mut all = Vec::new();
        for label in labels {
            all.extend(content(label)?.children());
        }
        let variables: Vec<_> =
            all.iter().copied().filter(|one| one.name() == "variabledecl").collect();
        let names = distinct_names(&variables)?;
        let mut declarations = Self {
            by_id: HashMap::new(),
            sorts: HashMap::new(),
            ranges: HashMap::new(),
            constants: HashMap::new(),
            partitions: HashMap::new(),
            used_as_sorts: HashSet::new(),
            acyclic: Vec::new(),
            boolean: named_class("bool", &["false", "true"], &[]),
            has_variable_names: variables
                .iter()
                .zip(names)
                .all(|(one, name)| one.attribute("name") == Some(name)),
        };
        for &declaration in &all {
            if !["namedsort", "partition", "variabledecl", "namedoperator"]
                .contains(&declaration.name())
            {
                return Err(beyond(declaration));
            }
            let id = declaration.required("id")?;
            if declarations.by_id.insert(id, declaration).is_some() {
                return Err(declaration.error(format!("the id `{id}` is declared twice")));
            }
        }
        for declaration in all {
            match declaration.name() {
                "namedsort" | "partition" => _ = declarations.named_sort(declaration)?,
                "variabledecl" => _ = declarations.sort(only_child(declaration)?)?,
                _ => {}
            }
        }
        Ok(declarations)
    }

    /// The declaration of one of these kinds that an attribute names.
    pub fn find(&self, user: Element, key: &str, kinds: &[&str]) -> Result<Element<'a>> {
        let id = user.required(key)?;
        let found = self.by_id.get(id).filter(|found| kinds.contains(&found.name()));
        found.copied().ok_or_else(|| user.error(format!("no <{}> has the id `{id}`", kinds[0])))
    }

    pub fn sort(&mut self, sort: Element<'a>) -> Result<Sort> {
        Ok(match sort.name() {
            "dot" => Vec::new(),
            "bool" => vec![self.boolean.clone()],
            "usersort" => match self.find(sort, "declaration", &["namedsort", "partition"]) {
                // TAPAAL does not always declare it.
                Err(_) if sort.attribute("declaration") == Some("dot") => Vec::new(),
                found => {
                    self.used_as_sorts.insert(sort.required("declaration")?);
                    self.named_sort(found?)?
                }
            },
            "finiteintrange" => vec![self.range(sort)?],
            "finiteenumeration" | "cyclicenumeration" => {
                vec![self.enumeration("an enumeration", sort)?]
            }
            "productsort" => {
                let factors = sort.children().map(|factor| self.sort(factor));
                let product = factors.collect::<Result<Vec<_>>>()?.concat();
                size(&product, sort)?;
                if product.len() > crate::coloured::MOST_VARIABLES {
                    return Err(sort.error("this product has more than 64 factors"));
                }
                product
            }
            _ => return Err(beyond(sort)),
        })
    }

    fn named_sort(&mut self, declaration: Element<'a>) -> Result<Sort> {
        let id = declaration.required("id")?;
        match self.sorts.get(id) {
            Some(Some(sort)) => return Ok(sort.clone()),
            Some(None) => {
                return Err(declaration.error(format!("the sort `{id}` is defined by itself")));
            }
            None if self.sorts.len() > crate::model::MAX_NESTING => {
                return Err(declaration.error("the net has more than 5,000 sorts"));
            }
            None => self.sorts.insert(id, None),
        };
        let name = declaration.attribute("name").unwrap_or(id);
        let sort = match declaration.name() {
            "partition" => vec![self.partition(name, declaration)?],
            _ => match only_child(declaration)? {
                listed if listed.name().ends_with("enumeration") => {
                    vec![self.enumeration(name, listed)?]
                }
                other => self.sort(other)?,
            },
        };
        self.sorts.insert(id, Some(sort.clone()));
        Ok(sort)
    }

    /// A constant names its range and no sort, so equal ranges are one class.
    pub fn range(&mut self, range: Element) -> Result<Arc<Class>> {
        let (start, end) = (integer(range, "start")?, integer(range, "end")?);
        let size =
            u32::try_from(i128::from(end) - i128::from(start) + 1).ok().filter(|&size| size > 0);
        let size =
            size.ok_or_else(|| range.error("a range must have from 1 to 2^32 - 1 members"))?;
        let class = || {
            Arc::new(Class { name: format!("{start}..{end}"), size, members: Members::From(start) })
        };
        Ok(self.ranges.entry((start, end)).or_insert_with(class).clone())
    }

    fn enumeration(&mut self, name: &str, listed: Element<'a>) -> Result<Arc<Class>> {
        let class = self.class_of(name, listed, listed.children().collect(), "feconstant")?;
        if listed.name() == "finiteenumeration" {
            self.acyclic.push(class.clone());
        }
        Ok(class)
    }

    fn class_of(
        &mut self,
        name: &str,
        at: Element,
        members: Vec<Element<'a>>,
        kind: &str,
    ) -> Result<Arc<Class>> {
        if let Some(other) = members.iter().find(|member| member.name() != kind) {
            return Err(other.error(format!("expected <{kind}>, found <{}>", other.name())));
        } else if members.is_empty() {
            return Err(at.error(format!("the sort `{name}` has no colour")));
        }
        let ids: Vec<_> = members.iter().map(|one| one.required("id")).collect::<Result<_>>()?;
        let class = named_class(name, &distinct_names(&members)?, &ids);
        for (member, position) in members.into_iter().zip(0..) {
            let id = member.required("id")?;
            if self.constants.insert(id, (class.clone(), position)).is_some() {
                return Err(member.error(format!("the id `{id}` is declared twice")));
            }
        }
        Ok(class)
    }

    fn partition(&mut self, name: &str, declaration: Element<'a>) -> Result<Arc<Class>> {
        let (elements, sorts): (Vec<_>, Vec<_>) =
            declaration.children().partition(|child| child.name() == "partitionelement");
        let sort = if let [only] = sorts[..] { Some(self.sort(only)?) } else { None };
        let Some([divided]) = sort.as_deref() else {
            return Err(declaration.error("a partition names the one enumeration that it divides"));
        };
        let mut parts = std::collections::BTreeMap::new();
        for (element, part) in elements.iter().zip(0..) {
            for member in element.children() {
                let known = self.constants.get(member.required("declaration")?);
                let known = known.filter(|(class, _)| Arc::ptr_eq(class, divided));
                if known.is_none_or(|&(_, position)| parts.insert(position, part).is_some()) {
                    return Err(member.error(format!(
                        "this is no colour of `{}`, or it is in two parts",
                        divided.name
                    )));
                }
            }
        }
        if parts.len() != divided.size as usize {
            return Err(
                declaration.error(format!("some colour of `{}` is in no part", divided.name))
            );
        }
        let class = self.class_of(name, declaration, elements, "partitionelement")?;
        let partition = Partition {
            class: class.clone(),
            divided: divided.clone(),
            parts: parts.into_values().collect(),
        };
        self.partitions.insert(declaration.required("id")?, partition);
        Ok(class)
    }
}

pub fn content(label: Element<'_>) -> Result<Element<'_>> {
    only_child(label.child("structure").unwrap_or(label))
}

pub fn only_child(element: Element<'_>) -> Result<Element<'_>> {
    let mut children = element.children();
    match (children.next(), children.next()) {
        (Some(only), None) => Ok(only),
        _ => Err(element.error(format!("<{}> must hold one element", element.name()))),
    }
}
