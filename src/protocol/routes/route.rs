//! The one choice of a route for each part.

use std::ops::Deref;

use super::positions::segments::Segments;
use super::routing::Routing;
use super::rows::route::Table;
use super::singles::Singles;
use super::stretches::route::Stretches;
use crate::protocol::routes::blocks::shape::Blocks;

/// It dereferences to its [`Routing`], so only code that is about one route has to tell them apart.
#[derive(Clone, Debug)]
pub(crate) enum Route {
    Stretches(Stretches),
    Positions(Segments),
    Blocks(Blocks),
    Rows(Table),
    Singles(Singles),
}

impl Deref for Route {
    type Target = dyn Routing;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Stretches(route) => route,
            Self::Positions(route) => route,
            Self::Blocks(route) => route,
            Self::Rows(route) => route,
            Self::Singles(route) => route,
        }
    }
}

impl Route {
    /// The same route and degrees at a size that the audit's exact checks can handle.
    pub(crate) fn miniature(&self) -> Self {
        match self {
            Self::Stretches(route) => Self::Stretches(route.miniature()),
            Self::Positions(route) => Self::Positions(route.miniature()),
            Self::Blocks(route) => Self::Blocks(route.miniature()),
            Self::Rows(route) => Self::Rows(route.miniature()),
            Self::Singles(route) => Self::Singles(route.miniature()),
        }
    }

    pub(crate) fn segments(&self) -> Option<&Segments> {
        if let Self::Positions(segments) = self { Some(segments) } else { None }
    }

    pub(crate) fn blocks(&self) -> Option<&Blocks> {
        if let Self::Blocks(blocks) = self { Some(blocks) } else { None }
    }

    pub(crate) fn table(&self) -> Option<&Table> {
        if let Self::Rows(table) = self { Some(table) } else { None }
    }
}
