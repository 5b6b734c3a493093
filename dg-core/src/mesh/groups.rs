//! Regions, boundaries and interfaces.

use std::fmt;

use super::{CellId, FaceId, Mesh, Parts, Tag, Tags};
use crate::reference::Point;
use crate::{Error, Result};

/// Cells or faces with a name, a number or both. Groups may overlap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group<T> {
    name: Option<String>,
    number: Option<i64>,
    members: Vec<T>,
}

impl<T> Group<T> {
    /// The name, if there is one.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The number, if there is one.
    pub fn number(&self) -> Option<i64> {
        self.number
    }

    /// The cells or faces, in increasing order.
    pub fn members(&self) -> &[T] {
        &self.members
    }

    fn has_tag(&self, tag: &Tag) -> bool {
        match tag {
            Tag::Name(name) => self.name() == Some(name),
            Tag::Number(number) => self.number == Some(*number),
        }
    }

    pub(super) fn new(number: Option<i64>, name: Option<&str>, members: Vec<T>) -> Self {
        Self { name: name.map(String::from), number, members }
    }

    /// The group of this name and number with other members, which must be in order.
    pub(super) fn with_members<U>(&self, members: Vec<U>) -> Group<U> {
        Group { name: self.name.clone(), number: self.number, members }
    }

    /// The group of the members' images, sorted and without repeats.
    pub(super) fn map<I: IntoIterator<Item: Ord>>(&self, images: impl Fn(T) -> I) -> Group<I::Item>
    where
        T: Clone,
    {
        self.with_members(sorted_set(self.members.iter().cloned().flat_map(images).collect()))
    }
}

impl<T> fmt::Display for Group<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match (&self.name, self.number) {
            (Some(name), Some(number)) => write!(formatter, "\"{name}\" ({number})"),
            (Some(name), None) => write!(formatter, "\"{name}\""),
            (None, number) => number.iter().try_for_each(|number| number.fmt(formatter)),
        }
    }
}

/// Adds members to the group with a tag, which is created if there is none.
pub(super) fn add_members<T>(groups: &mut Vec<Group<T>>, tag: Tag, members: impl IntoIterator<Item = T>) {
    if let Some(group) = groups.iter_mut().find(|group| group.has_tag(&tag)) {
        return group.members.extend(members);
    }
    let (name, number) = match tag {
        Tag::Name(name) => (Some(name), None),
        Tag::Number(number) => (None, Some(number)),
    };
    groups.push(Group { name, number, members: Vec::from_iter(members) });
}

fn sorted_set<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Region,
    Boundary,
    Interface,
}

impl Kind {
    /// The word, the word with its article, and the plural.
    fn words(self) -> [&'static str; 3] {
        match self {
            Self::Region => ["region", "a region", "regions"],
            Self::Boundary => ["boundary", "a boundary", "boundaries"],
            Self::Interface => ["interface", "an interface", "interfaces"],
        }
    }
}

impl Mesh {
    /// The groups of cells.
    pub fn regions(&self) -> impl ExactSizeIterator<Item = &Group<CellId>> {
        self.0.regions.iter()
    }

    /// The groups of faces. One group may have faces both on the boundary and inside.
    pub fn face_groups(&self) -> impl ExactSizeIterator<Item = &Group<FaceId>> {
        self.0.face_groups.iter()
    }

    /// The cells that have any of the tags, sorted. A tag without cells is an error.
    pub fn region(&self, tags: impl Into<Tags>) -> Result<Vec<CellId>> {
        self.select(Kind::Region, &self.0.regions, &tags.into(), |_| true)
    }

    /// The faces with one cell that have any of the tags, sorted. A tag without any is an error.
    pub fn boundary(&self, tags: impl Into<Tags>) -> Result<Vec<FaceId>> {
        self.select(Kind::Boundary, &self.0.face_groups, &tags.into(), |face| {
            self.face_kind(face) == Kind::Boundary
        })
    }

    /// The faces with two cells that have any of the tags, sorted. A tag without any is an error.
    /// Joined periodic faces have the tags of both their sides.
    pub fn interface(&self, tags: impl Into<Tags>) -> Result<Vec<FaceId>> {
        self.select(Kind::Interface, &self.0.face_groups, &tags.into(), |face| {
            self.face_kind(face) == Kind::Interface
        })
    }

    /// The mesh in which the cells whose centres pass the test have the tag too.
    pub fn with_region(&self, tag: impl Into<Tag>, test: impl Fn(Point) -> bool) -> Self {
        let cells = self.cells().filter(|&cell| test(self.cell_centre(cell)));
        Parts { regions: extended(&self.0.regions, tag.into(), cells), forest: None, ..Parts::clone(&self.0) }
            .into_mesh()
    }

    /// The mesh in which the boundary faces whose centres pass the test have the tag too.
    pub fn with_boundary(&self, tag: impl Into<Tag>, test: impl Fn(Point) -> bool) -> Self {
        self.with_faces(Kind::Boundary, tag.into(), test)
    }

    /// The mesh in which the inner faces whose centres pass the test have the tag too. A periodic
    /// face may pass on either side.
    pub fn with_interface(&self, tag: impl Into<Tag>, test: impl Fn(Point) -> bool) -> Self {
        self.with_faces(Kind::Interface, tag.into(), test)
    }

    fn with_faces(&self, kind: Kind, tag: Tag, test: impl Fn(Point) -> bool) -> Self {
        let passes = |face| self.face(face).sides().any(|side| test(self.0.cells.face_centre(side)));
        let faces = self.faces().filter(|&face| self.face_kind(face) == kind && passes(face));
        Parts {
            face_groups: extended(&self.0.face_groups, tag, faces),
            forest: None,
            ..Parts::clone(&self.0)
        }
        .into_mesh()
    }

    fn face_kind(&self, face: FaceId) -> Kind {
        if self.0.is_boundary(face) { Kind::Boundary } else { Kind::Interface }
    }

    fn select<T: Copy + Ord>(
        &self,
        kind: Kind,
        groups: &[Group<T>],
        tags: &Tags,
        is_of_kind: impl Fn(T) -> bool,
    ) -> Result<Vec<T>> {
        let mut selected = Vec::new();
        for tag in tags.iter() {
            let members = groups.iter().filter(|group| group.has_tag(tag)).flat_map(Group::members);
            selected.extend(members.copied().filter(|&member| is_of_kind(member)));
            if !self.headings(kind).any(|group| group.has_tag(tag)) {
                let exists = groups.iter().any(|group| group.has_tag(tag));
                return Err(self.refuse(kind, &self.why_missing(kind, tag, exists)));
            }
        }
        if tags.iter().next().is_none() {
            return Err(self.refuse(kind, "the list of tags is empty"));
        }
        Ok(sorted_set(selected))
    }

    fn why_missing(&self, kind: Kind, tag: &Tag, exists: bool) -> String {
        let [word, with_article, _] = kind.words();
        let has_tag = |&other: &Kind| self.headings(other).any(|group| group.has_tag(tag));
        match [Kind::Boundary, Kind::Interface, Kind::Region].into_iter().find(has_tag) {
            Some(other) => format!("{tag} is {}, not {with_article}", other.words()[1]),
            None if exists => format!("the {word} {tag} is empty"),
            None => format!("there is no {word} {tag}"),
        }
    }

    fn refuse(&self, kind: Kind, cause: &str) -> Error {
        let plural = kind.words()[2];
        let names: Vec<_> = self.headings(kind).map(|group| group.to_string()).collect();
        Error::Group(match names.as_slice() {
            [] => format!("{cause}; the mesh has no named or numbered {plural}"),
            _ => format!("{cause}; the {plural} are {}", names.join(", ")),
        })
    }

    /// The names and numbers of the groups that have members of a kind.
    fn headings(&self, kind: Kind) -> impl Iterator<Item = Group<()>> {
        let all: Vec<_> = match kind {
            Kind::Region => self.regions().map(|group| group.with_members(Vec::new())).collect(),
            _ => self.face_groups().map(|group| group.with_members(Vec::new())).collect(),
        };
        all.into_iter()
            .zip(&self.0.survey.has_members[kind as usize])
            .filter_map(|(group, &has)| has.then_some(group))
    }
}

fn extended<T: Copy + Ord>(groups: &[Group<T>], tag: Tag, members: impl Iterator<Item = T>) -> Vec<Group<T>> {
    let mut groups = groups.to_vec();
    add_members(&mut groups, tag, members);
    groups.iter().map(|group| group.map(Some)).collect()
}
