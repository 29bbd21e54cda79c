//! The index of a problem's variable, which is neither a network's `VarId` nor a table's or a step's number.

use std::ops::{Index, IndexMut};

/// A variable's place in a problem. It indexes every list by variable, as in `cards[var]`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
pub(crate) struct Var(u32);

impl Var {
    #[inline]
    pub fn new(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The variables of a problem that has so many.
    pub fn all(count: usize) -> impl DoubleEndedIterator<Item = Self> + Clone {
        (0..count as u32).map(Self)
    }

    /// The entries of a list by variable, each with its variable.
    pub fn enumerate<T>(list: impl IntoIterator<Item = T>) -> impl Iterator<Item = (Self, T)> {
        list.into_iter().enumerate().map(|(index, entry)| (Self::new(index), entry))
    }
}

macro_rules! index_by_var {
    ($($list:ty),*) => {$(
        impl<T> Index<Var> for $list {
            type Output = T;

            #[inline]
            fn index(&self, var: Var) -> &T {
                &self[var.index()]
            }
        }

        impl<T> IndexMut<Var> for $list {
            #[inline]
            fn index_mut(&mut self, var: Var) -> &mut T {
                &mut self[var.index()]
            }
        }
    )*};
}

index_by_var!([T], Vec<T>);
