//! The keys of a market's game file.

use serde::Deserialize;
use sgne::files::{Document, Error};
use sgne::{Risk, Scenarios};

#[derive(Deserialize)]
pub(crate) struct File {
    pub grid: String,
    pub hours: Option<usize>,
    #[serde(default)]
    pub demand: Demand,
    pub penalty: Option<f64>,
    pub ramp: Option<f64>,
    pub firms: Option<usize>,
    pub players: Option<Vec<Firm>>,
}

#[derive(Deserialize)]
#[serde(default)]
pub(crate) struct Demand {
    /// At this price, each bus takes the case's load times `scale` times the hour's `profile`.
    pub price: f64,
    pub elasticity: f64,
    pub scale: f64,
    pub profile: Option<Vec<f64>>,
}

impl Default for Demand {
    fn default() -> Self {
        Self { price: 40.0, elasticity: 1.0 / 3.0, scale: 1.0, profile: None }
    }
}

#[derive(Deserialize, Default)]
pub(crate) struct Firm {
    pub name: String,
    pub generators: Option<Vec<usize>>,
    #[serde(default)]
    pub wind: Vec<Farm>,
    #[serde(default)]
    pub risk: Risk,
}

#[derive(Deserialize, Debug)]
pub(crate) struct Farm {
    pub bus: u64,
    pub capacity: f64,
    /// The part of the capacity that the wind allows in each hour.
    pub availability: Scenarios,
}

impl File {
    pub fn hours(&self) -> usize {
        self.hours.or(self.demand.profile.as_ref().map(Vec::len)).unwrap_or(1)
    }

    /// Checks all that does not need the grid.
    pub fn check(&self, document: &Document) -> Result<(), Error> {
        let require =
            |holds: bool, key: &str, cause: &str| if holds { Ok(()) } else { Err(document.error(key, cause)) };
        let positive =
            |key: &str, number: f64| require(number > 0.0, key, &format!("must be above 0, but is {number}"));
        let not_negative =
            |key: &str, number: f64| require(number >= 0.0, key, &format!("must be at least 0, but is {number}"));
        let (Demand { price, elasticity, scale, profile }, hours) = (&self.demand, self.hours());
        let hourly =
            |key: &str, len: usize| require(len == hours, key, &format!("has {len} hours, and the market has {hours}"));
        positive("hours", hours as f64)?;
        positive("demand.price", *price)?;
        positive("demand.elasticity", *elasticity)?;
        positive("demand.scale", *scale)?;
        profile.iter().try_for_each(|profile| hourly("demand.profile", profile.len()))?;
        (0..)
            .zip(profile.iter().flatten())
            .try_for_each(|(hour, &part)| positive(&format!("demand.profile[{hour}]"), part))?;
        not_negative("penalty", self.penalty.unwrap_or(0.0))?;
        not_negative("ramp", self.ramp.unwrap_or(0.0))?;
        positive("firms", self.firms.unwrap_or(1) as f64)?;
        require(self.firms.is_none() || self.players.is_none(), "firms", "give this or \"players\", not both")?;
        require(
            self.players.as_ref().is_none_or(|players| !players.is_empty()),
            "players",
            "needs at least one player",
        )?;
        for (i, firm) in self.players.iter().flatten().enumerate() {
            for (k, farm) in firm.wind.iter().enumerate() {
                not_negative(&format!("players[{i}].wind[{k}].capacity"), farm.capacity)?;
                let key = format!("players[{i}].wind[{k}].availability");
                let [own, first] =
                    [farm, &firm.wind[0]].map(|farm| farm.availability.outcomes().map(|outcome| outcome.0));
                require(
                    own.eq(first),
                    &key,
                    "needs as many scenarios as the firm's first farm, with the same probabilities",
                )?;
                for (number, (_, parts)) in (1..).zip(farm.availability.outcomes()) {
                    hourly(&key, parts.len())?;
                    if let Some(part) = parts.iter().find(|part| !(0.0..=1.0).contains(*part)) {
                        let cause =
                            format!("scenario {number} has {part}; a part of the capacity lies between 0 and 1");
                        return Err(document.error(&key, cause));
                    }
                }
            }
        }
        Ok(())
    }
}
