//! Checkpoint files.
//!
//! A file is the line `sgne checkpoint`; then as little-endian 64-bit words the format's version, a
//! fingerprint of the game's outline and the options, and the round; then a [`Record`] in CBOR, with
//! named fields; then the solver's state; then an FNV-1a checksum of all that.
//!
//! The record is all that a later release needs. The state is private, and is used only by the same
//! solver on the same bits, where it makes the resumed run equal to an unbroken one.
//!
//! On MPI each rank keeps its own file, so that nothing private travels, and the one before it,
//! since the ranks cannot replace theirs at one instant.

mod identity;
mod version_1;

use super::{Method, choices::Choices, options::Options};
use crate::archive::{Archive, fingerprint};
use crate::error::{Error, Result};
use crate::problem::{Context, Point};
use identity::Sums;
use serde::{Deserialize, Serialize};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const MAGIC: &[u8] = b"sgne checkpoint\n";
const VERSION: u64 = 2;
/// Names the layout of the solver's state. Raise the last number when a `persist` method changes.
const SOLVER: &str = concat!(env!("CARGO_PKG_VERSION"), "/5");
const FOREIGN: &str = "it belongs to another game, to other options, or to another number of ranks";

/// Where a run stands, in the user's terms.
#[derive(Debug, Clone)]
pub(super) struct Record {
    pub round: u64,
    pub method: Method,
    pub profile: Vec<f64>,
    pub prices: Vec<f64>,
    /// This rank's draws.
    pub samples: u64,
}

impl Record {
    pub fn point(&self, context: &Context) -> Point {
        Point { profile: self.profile.clone(), multipliers: context.setting.shared.multipliers(&self.prices) }
    }
}

/// A record as it is written. Fields that are not known are ignored, so a release may add some.
#[derive(Serialize, Deserialize)]
struct Written {
    round: u64,
    method: String,
    profile: Vec<f64>,
    prices: Vec<f64>,
    samples: u64,
    game: Sums,
    /// What the state after the record is good for.
    solver: String,
    bits: u64,
}

enum Contents {
    /// With its fingerprint.
    Version1(u64, Vec<u8>),
    /// With the state, if this run can use it.
    Version2(Record, Option<Vec<u8>>),
}

pub(super) struct Checkpoints<'a> {
    context: &'a Context<'a>,
    choices: &'a Choices,
    target: Option<(PathBuf, Duration)>,
    source: Option<PathBuf>,
    /// See [`identity`].
    outline: u64,
    sums: Sums,
    bits: u64,
    saved: Instant,
}

fn refuse(path: &Path, problem: impl ToString) -> Error {
    Error::Checkpoint { path: path.into(), problem: problem.to_string() }
}

fn suffixed(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

impl<'a> Checkpoints<'a> {
    pub fn new(context: &'a Context<'a>, choices: &'a Choices, options: &Options) -> Result<Self> {
        let rank = context.team.rank().filter(|_| !context.team.is_whole());
        let own = |path: &PathBuf| rank.map_or(path.clone(), |rank| suffixed(path, &format!(".rank-{rank}")));
        let (target, source) = (
            options.checkpoint.as_ref().map(|(path, interval)| (own(path), *interval)),
            options.resume.as_ref().map(own),
        );
        let identify =
            || (identity::outline(context, choices, options), Sums::new(context), identity::bits(context, choices));
        let (outline, sums, bits) = if target.is_some() || source.is_some() { identify() } else { Default::default() };
        let checkpoints = Self { context, choices, target, source, outline, sums, bits, saved: Instant::now() };
        if let Some((path, _)) = &checkpoints.target {
            context.team.agree(checkpoints.require_writable(path))?;
        }
        Ok(checkpoints)
    }

    /// A file that is there is only ever replaced by a later checkpoint of the same run.
    fn require_writable(&self, path: &Path) -> Result<()> {
        let is_there = std::fs::metadata(path).is_ok_and(|file| file.len() > 0);
        if let Some((_, Contents::Version1(run, _))) = is_there.then(|| self.read(path)).transpose()?
            && run != identity::first_bits(self.context, self.choices)
            && self.source.as_deref() != Some(path)
        {
            return Err(refuse(path, FOREIGN));
        }
        let draft = suffixed(path, ".partial");
        std::fs::File::create(&draft).and_then(|_| std::fs::remove_file(&draft)).map_err(|error| refuse(path, error))
    }

    pub fn are_wanted(&self) -> bool {
        self.target.is_some()
    }

    /// All ranks must ask at once.
    pub fn is_due(&self) -> bool {
        self.target.as_ref().is_some_and(|(_, interval)| self.context.team.any(self.saved.elapsed() >= *interval))
    }

    pub fn save(&mut self, Record { round, method, profile, prices, samples }: Record, state: &[u8]) -> Result<()> {
        let (Some((path, _)), team) = (&self.target, &self.context.team) else { return Ok(()) };
        let (method, game, solver) = (method.to_string(), self.sums.clone(), SOLVER.into());
        let written = Written { round, method, profile, prices, samples, game, solver, bits: self.bits };
        let write = || {
            let mut bytes = [MAGIC, &VERSION.to_le_bytes(), &self.outline.to_le_bytes(), &round.to_le_bytes()].concat();
            ciborium::into_writer(&written, &mut bytes).map_err(std::io::Error::other)?;
            bytes.extend(state);
            bytes.extend(fingerprint(&bytes).to_le_bytes());
            let draft = suffixed(path, ".partial");
            let mut file = std::fs::File::create(&draft)?;
            file.write_all(&bytes)?;
            file.sync_all()?;
            if !team.is_whole() && path.exists() {
                std::fs::rename(path, suffixed(path, ".previous"))?;
            }
            std::fs::rename(draft, path)
        };
        team.agree(write().map_err(|error| refuse(path, error)))?;
        self.saved = Instant::now();
        Ok(())
    }

    /// The round and the contents of a file.
    fn read(&self, path: &Path) -> Result<(u64, Contents)> {
        let bytes = std::fs::read(path).map_err(|error| refuse(path, error))?;
        if !bytes.starts_with(MAGIC) && !MAGIC.starts_with(&bytes) {
            return Err(refuse(path, "this file is not a checkpoint"));
        }
        let word =
            |index: usize| bytes.get(MAGIC.len() + 8 * index..)?.first_chunk().map(|word| u64::from_le_bytes(*word));
        if let Some(version) = word(0).filter(|&version| version > VERSION) {
            return Err(refuse(
                path,
                format!("it has version {version}, and this sgne reads up to version {VERSION}; use a newer sgne"),
            ));
        }
        let intact = bytes.split_last_chunk().filter(|(body, sum)| fingerprint(body) == u64::from_le_bytes(**sum));
        let damaged = || refuse(path, "it is truncated or damaged");
        let foreign = || refuse(path, FOREIGN);
        let (Some(mut rest), Some(run), Some(round)) =
            (intact.and_then(|(body, _)| body.get(MAGIC.len() + 24..)), word(1), word(2))
        else {
            return Err(damaged());
        };
        if word(0) == Some(1) {
            let fits = run == identity::first_bits(self.context, self.choices)
                || identity::may_have_had(self.context, self.choices, run);
            return if fits { Ok((round, Contents::Version1(run, rest.to_vec()))) } else { Err(foreign()) };
        }
        let Written { method, profile, prices, samples, game, solver, bits, .. } =
            ciborium::from_reader(&mut rest).map_err(|_| damaged())?;
        let (setting, mut methods) = (
            self.context.setting,
            [self.choices.method].into_iter().chain(self.choices.may_hand_over.then_some(Method::Central)),
        );
        let fits = run == self.outline
            && game.agree_with(&self.sums)
            && (profile.len(), prices.len()) == (setting.layout.len(), setting.shared.limits.len());
        let method = methods.find(|known| known.to_string() == method).filter(|_| fits).ok_or_else(foreign)?;
        let state = (solver == SOLVER && bits == self.bits).then(|| rest.to_vec());
        Ok((round, Contents::Version2(Record { round, method, profile, prices, samples }, state)))
    }

    /// The latest record that every rank has, with its state if they all can use theirs.
    pub fn load(&self) -> Result<Option<(Record, Option<Vec<u8>>)>> {
        let (Some(path), team) = (&self.source, &self.context.team) else { return Ok(None) };
        let previous = Some(suffixed(path, ".previous")).filter(|previous| !team.is_whole() && previous.exists());
        let files = [Some(path.clone()).filter(|path| previous.is_none() || path.exists()), previous];
        let saved: Vec<(u64, Contents)> = team.agree(files.iter().flatten().map(|file| self.read(file)).collect())?;
        let rounds = team.share(saved.iter().map(|saved| saved.0).collect::<Vec<_>>())?;
        let common = saved.into_iter().find(|(round, _)| rounds.iter().all(|rank| rank.contains(round)));
        let (_, contents) =
            team.agree(common.ok_or_else(|| refuse(path, "the ranks' files have no round in common")))?;
        let (record, state) = match contents {
            Contents::Version2(record, state) => (Some(record), state),
            Contents::Version1(_, state) => (version_1::migrate(&state, self.context, self.choices), None),
        };
        let (record, is_usable) = (record.ok_or_else(|| self.unfit())?, !team.any(state.is_none()));
        Ok(Some((record, state.filter(|_| is_usable))))
    }

    pub fn restore(&self, state: Vec<u8>, list: impl FnOnce(&mut Archive) -> Result<()>) -> Result<()> {
        if Archive::restore(state, list)? { Ok(()) } else { Err(self.unfit()) }
    }

    fn unfit(&self) -> Error {
        refuse(self.source.as_deref().unwrap_or(Path::new("")), "it does not hold the state of this run")
    }
}
