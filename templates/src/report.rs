//! The HTML report. The template escapes every text, except the SVG of the plots.

use askama::Template;

#[derive(Debug, Template)]
#[template(path = "report/page.html")]
pub struct Page {
    pub model: String,
    pub version: &'static str,
    pub states: usize,
    pub transitions: usize,
    pub is_cut_off: bool,
    pub warnings: Vec<String>,
    pub chain: Option<Chain>,
    pub parameters: Vec<Parameter>,
    pub sections: Vec<Section>,
}

#[derive(Debug)]
pub struct Parameter {
    pub name: String,
    pub value: String,
    pub is_value_given: bool,
    pub range: String,
    pub is_range_given: bool,
}

/// One property.
#[derive(Debug)]
pub struct Section {
    pub name: String,
    pub text: String,
    pub value: Option<String>,
    pub verdict: Option<&'static str>,
    pub formula: Vec<String>,
    pub conditions: Vec<String>,
    pub cost: String,
    /// The parameter that matters most.
    pub leader: Option<String>,
    pub effects: Vec<Effect>,
    pub plots: Vec<String>,
}

/// What a step in one parameter does.
#[derive(Debug)]
pub struct Effect {
    pub name: String,
    pub moved: String,
    pub change: String,
    pub relative: String,
    /// In per cent of the largest change.
    pub share: u8,
}

/// A drawing, in pixels.
#[derive(Debug)]
pub struct Chain {
    pub left: i32,
    pub top: i32,
    pub width: i32,
    pub height: i32,
    /// Of a state.
    pub half_width: i32,
    pub half_height: i32,
    pub states: Vec<State>,
    pub arcs: Vec<Arc>,
}

#[derive(Debug)]
pub struct State {
    pub caption: Caption,
    pub is_initial: bool,
    pub is_labelled: bool,
}

#[derive(Debug)]
pub struct Arc {
    pub path: String,
    pub caption: Caption,
}

#[derive(Debug)]
pub struct Caption {
    pub shown: String,
    /// For a tooltip.
    pub whole: String,
    pub x: i32,
    pub y: i32,
    pub anchor: &'static str,
}

impl Page {
    pub fn html(&self) -> askama::Result<String> {
        Ok(self.render()? + "\n")
    }
}
