//! End-to-end tests of the command line. They share one binary, which keeps linking short.

mod acheck;
mod altarica;
mod cluster;
mod corpus;
mod crosscheck;
mod explain;
mod explicit;
mod host;
mod input;
mod interlocking;
mod layers;
mod library;
mod logic;
mod lsp;
mod random_models;
mod realtime;
mod released;
mod run;
mod safety;
mod symbolic;
mod umc;
mod xmi;
