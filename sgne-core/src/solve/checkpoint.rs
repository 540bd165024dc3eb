//! Checkpoint files.
//!
//! A file is the line `sgne checkpoint`, then as little-endian 64-bit words the format's version,
//! a fingerprint of the game and the options, and the round; then the state in postcard encoding;
//! then an FNV-1a checksum of all that. On MPI each rank keeps its own file, so that nothing
//! private travels, and the one before it, since the ranks cannot replace theirs at one instant.

use super::{options::Options, settled::Settled};
use crate::archive::{Archive, encode, fingerprint};
use crate::error::{Error, Result};
use crate::expectation::{Independent, Sample, Workspace};
use crate::model::Rivals;
use crate::model::op::linear::Constraints;
use crate::problem::Stage;
use crate::team::Team;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const MAGIC: &[u8] = b"sgne checkpoint\n";
const VERSION: u64 = 1;

pub(super) struct Checkpoints {
    target: Option<(PathBuf, Duration)>,
    source: Option<PathBuf>,
    run: u64,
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

/// Identifies the game and the options. Costs are code, so they are told by their values at a point.
fn identify(stage: &Stage, settled: &Settled) -> u64 {
    let (setting, options) = (stage.setting, Settled { max_rounds: 0, ..settled.clone() });
    let bounds: Vec<f64> = setting.shared.rows.iter().map(|row| row.bound).collect();
    let mut bytes = encode(&(
        options,
        &setting.descriptions,
        &setting.graph.network,
        &setting.shared.joint,
        bounds,
        &stage.team.local,
    ));
    let profile: Vec<f64> = crate::linalg::generic_vector(setting.layout.len()).into_iter().map(f64::abs).collect();
    for ((player, description), kernel) in stage.team.local.clone().zip(&setting.descriptions).zip(&stage.kernels) {
        let (mut x, mut xi, mut kernel) =
            (profile[setting.layout.span(player)].to_vec(), vec![0.0; description.scenario_len()], kernel.fork());
        description.set.clip(&mut x);
        kernel.draw(&mut Independent::new(0, player), &mut xi);
        kernel.prepare(Rivals { layout: &setting.layout, player, profile: &profile, totals: None });
        let (sample, mut program, mut slopes) =
            (Sample::single(&xi), Constraints::new(description, Some(&xi)), [x.clone(), x.clone()]);
        let mut work = Workspace { description, recourse: None, term: x.clone(), x, xi: Vec::new() };
        kernel.mean_gradient(&mut work, &sample, &mut slopes[0]);
        let values = (
            kernel.mean_cost(&work.x, &sample),
            kernel.mean_kinks(&mut work, &sample, &mut slopes[1]).ok(),
            kernel.second_stage(&mut program).is_ok(),
        );
        let rows: Vec<_> = program
            .groups
            .iter()
            .flat_map(|group| &group.rows)
            .chain(&program.objective)
            .map(|row| (&row.terms, row.constant))
            .collect();
        bytes.extend(encode(&(values, slopes, rows, &xi)));
    }
    fingerprint(&bytes)
}

impl Checkpoints {
    pub fn new(stage: &Stage, settled: &Settled, options: &Options) -> Result<Self> {
        let own = |path: &PathBuf| {
            stage
                .team
                .rank()
                .filter(|_| !stage.team.is_whole())
                .map_or(path.clone(), |rank| suffixed(path, &format!(".rank-{rank}")))
        };
        let (target, source) = (
            options.checkpoint.as_ref().map(|(path, interval)| (own(path), *interval)),
            options.resume.as_ref().map(own),
        );
        let run = if target.is_some() || source.is_some() { identify(stage, settled) } else { 0 };
        let checkpoints = Self { target, source, run, saved: Instant::now() };
        if let Some((path, _)) = &checkpoints.target {
            stage.team.agree(checkpoints.require_writable(path))?;
        }
        Ok(checkpoints)
    }

    /// A file that is there is only ever replaced by a later checkpoint of the same run.
    fn require_writable(&self, path: &Path) -> Result<()> {
        if std::fs::metadata(path).is_ok_and(|file| file.len() > 0) {
            self.read(path)?;
        }
        let draft = suffixed(path, ".partial");
        std::fs::File::create(&draft).and_then(|_| std::fs::remove_file(&draft)).map_err(|error| refuse(path, error))
    }

    pub fn is_due(&self) -> bool {
        self.target.as_ref().is_some_and(|(_, interval)| self.saved.elapsed() >= *interval)
    }

    pub fn save(&mut self, team: &Team, round: u64, list: impl FnOnce(&mut Archive) -> Result<()>) -> Result<()> {
        let Some((path, _)) = &self.target else { return Ok(()) };
        let mut bytes =
            [MAGIC, &VERSION.to_le_bytes(), &self.run.to_le_bytes(), &round.to_le_bytes(), &Archive::save(list)?]
                .concat();
        bytes.extend(fingerprint(&bytes).to_le_bytes());
        let write = || {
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

    /// The round and the state in a file.
    fn read(&self, path: &Path) -> Result<(u64, Vec<u8>)> {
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
        match (intact.and_then(|(body, _)| body.get(MAGIC.len() + 24..)), word(1), word(2)) {
            (Some(state), Some(run), Some(round)) if run == self.run => Ok((round, state.to_vec())),
            (Some(_), ..) => {
                Err(refuse(path, "it belongs to another game, to other options, or to another number of ranks"))
            }
            _ => Err(refuse(path, "it is truncated or damaged")),
        }
    }

    /// Restores the latest round that every rank has.
    pub fn resume(&self, team: &Team, list: impl FnOnce(&mut Archive) -> Result<()>) -> Result<()> {
        let Some(path) = &self.source else { return Ok(()) };
        let previous = Some(suffixed(path, ".previous")).filter(|previous| !team.is_whole() && previous.exists());
        let files = [Some(path.clone()).filter(|path| previous.is_none() || path.exists()), previous];
        let saved: Vec<(u64, Vec<u8>)> = team.agree(files.iter().flatten().map(|file| self.read(file)).collect())?;
        let rounds = team.share(saved.iter().map(|saved| saved.0).collect::<Vec<_>>())?;
        let common = saved.into_iter().find(|(round, _)| rounds.iter().all(|rank| rank.contains(round)));
        let (_, state) = team.agree(common.ok_or_else(|| refuse(path, "the ranks' files have no round in common")))?;
        if Archive::restore(state, list)? {
            Ok(())
        } else {
            Err(refuse(path, "it does not hold the state of this run"))
        }
    }
}
