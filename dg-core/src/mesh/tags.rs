//! How a user refers to groups of cells and faces.

use std::fmt;

/// The name or the number of a group.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Tag {
    /// A name, such as `"left"`.
    Name(String),
    /// A number, such as that of a physical group in Gmsh.
    Number(i64),
}

/// One tag or several: `"left"`, `3`, `["top", "bottom"]`, or a slice or `Vec` of these.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Tags(Vec<Tag>);

impl Tags {
    /// The tags, as they were given.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Tag> {
        self.0.iter()
    }
}

macro_rules! tag_from {
    ($variant:ident: $($source:ty),+) => {$(
        impl From<$source> for Tag {
            fn from(tag: $source) -> Self {
                Self::$variant(tag.into())
            }
        }
    )+};
}
tag_from!(Name: &str, String, &String);
tag_from!(Number: u32, i32, i64);

impl<T: Into<Tag>> From<T> for Tags {
    fn from(tag: T) -> Self {
        Self(vec![tag.into()])
    }
}

impl From<&Tags> for Tags {
    fn from(tags: &Tags) -> Self {
        tags.clone()
    }
}

impl<T: Into<Tag>> FromIterator<T> for Tags {
    fn from_iter<I: IntoIterator<Item = T>>(tags: I) -> Self {
        Self(tags.into_iter().map(Into::into).collect())
    }
}

impl<T: Into<Tag>> From<Vec<T>> for Tags {
    fn from(tags: Vec<T>) -> Self {
        Self::from_iter(tags)
    }
}

impl<T: Into<Tag>, const N: usize> From<[T; N]> for Tags {
    fn from(tags: [T; N]) -> Self {
        Self::from_iter(tags)
    }
}

impl<T: Into<Tag> + Clone> From<&[T]> for Tags {
    fn from(tags: &[T]) -> Self {
        tags.iter().cloned().collect()
    }
}

impl<T: Into<Tag> + Clone, const N: usize> From<&[T; N]> for Tags {
    fn from(tags: &[T; N]) -> Self {
        tags.iter().cloned().collect()
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Name(name) => write!(formatter, "\"{name}\""),
            Self::Number(number) => write!(formatter, "{number}"),
        }
    }
}

impl fmt::Display for Tags {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.iter().map(Tag::to_string).collect::<Vec<_>>().join(", "))
    }
}
