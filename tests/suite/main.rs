//! The tests that use `pruw` from outside. They are one program, so that the crate is linked once.

#![allow(unreachable_pub)]

mod advice;
mod architecture;
mod clock;
mod command_line;
mod common;
mod comparisons;
mod convergence;
mod defaults;
mod export;
mod fair_scores;
mod faults;
mod fixed_point;
mod hostile;
mod machines;
mod manual;
mod noise;
mod open;
mod own_data;
mod own_trainer;
mod paper;
mod parts;
mod predict;
mod privacy;
mod recommenders;
mod release;
mod released_api;
mod reports;
mod resharing;
mod resume;
mod rows;
mod scores;
mod stored_runs;
mod sweep;
mod teams;
mod transcript;
mod validation;
mod waiting;
