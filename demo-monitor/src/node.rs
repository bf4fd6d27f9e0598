//! The loop: observe, estimate, verify, adapt.

use crate::model::{
    Event, Evidence, Given, Monitor, MonitorError, ParamError, Setting, frugal, reliable,
};

/// As in the model.
pub const TRIES: i32 = 4;

/// A longer memory settles closer calls, and is slower to notice a change.
const MEMORY: u32 = 1_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Power {
    Normal,
    Boosted,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attempt {
    ChannelBusy,
    Lost,
    Acknowledged,
}

pub trait Radio {
    /// Listens, and sends the frame if the channel is free.
    fn attempt(&mut self, power: Power) -> Attempt;
}

/// What the evidence says about each requirement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status {
    pub reliable: Evidence,
    pub frugal: Evidence,
}

#[derive(Clone, Debug)]
pub struct Node {
    pub monitor: Monitor,
    pub setting: Setting,
}

impl Node {
    pub fn new() -> Result<Self, MonitorError> {
        let mut monitor = Monitor::new(Given {});
        monitor.set_memory(Some(MEMORY))?;
        // Full power is seldom used, so its estimate starts from the data sheet: 1 loss in 10.
        monitor.set_prior(Event::BoostedLoss, 1.0)?;
        monitor.set_prior(Event::NotBoostedLoss, 9.0)?;
        Ok(Self { monitor, setting: Setting { normal_tries: TRIES } })
    }

    /// Sends one reading as the model describes it, and reports each branch. False if it is dropped.
    pub fn send(&mut self, radio: &mut impl Radio) -> bool {
        (0..TRIES).any(|failed| {
            let (power, lost, acknowledged) = match failed < self.setting.normal_tries {
                true => (Power::Normal, Event::Loss, Event::NotLoss),
                false => (Power::Boosted, Event::BoostedLoss, Event::NotBoostedLoss),
            };
            let attempt = radio.attempt(power);
            let events: &[Event] = match attempt {
                Attempt::ChannelBusy => &[Event::Busy],
                Attempt::Lost => &[Event::NotBusy, lost],
                Attempt::Acknowledged => &[Event::NotBusy, acknowledged],
            };
            events.iter().for_each(|&event| self.monitor.observe(event));
            attempt == Attempt::Acknowledged
        })
    }

    pub fn status(&self) -> Result<Status, ParamError> {
        Ok(Status {
            reliable: reliable::judge(&self.monitor, &self.setting)?,
            frugal: frugal::judge(&self.monitor, &self.setting)?,
        })
    }

    /// Moves to the cheapest setting that meets both requirements for all that the evidence allows.
    /// Without one, it stays and gives false.
    pub fn adapt(&mut self) -> bool {
        frugal::minimise_for(&self.monitor).map(|best| self.setting = best).is_ok()
    }
}
