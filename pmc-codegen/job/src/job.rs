//! A job reads the inputs of a front end, solves them, and turns the result into code or messages.

use std::path::{Path, PathBuf};

use pmc_core::diagnostic::{Diagnostic, Source};
use pmc_core::plan::{Family, Plan};
use pmc_core::progress::Progress;
use pmc_core::request::{Options, Request, Role};
use pmc_emit::{self as emit, Code, Expression};

use crate::cache::{Cache, Key};
use crate::error::Message;
use crate::front_end::FrontEnd;
use crate::{Error, Extra, files, proof, timeout};

/// An input beside the model: a file, or text from an option.
#[derive(Clone, Debug)]
pub enum Input {
    File(PathBuf),
    /// `name` says where the user typed it.
    Text {
        name: &'static str,
        text: String,
    },
}

/// Everything that a front end asks for, before any file is read.
#[derive(Clone, Debug)]
pub struct Job {
    /// Where relative paths start. Messages show paths as they were given.
    pub folder: PathBuf,
    pub model: PathBuf,
    pub inputs: Vec<(Role, Input)>,
    pub options: Options,
    pub extras: Vec<Extra>,
    pub front_end: FrontEnd,
    pub progress: Progress,
    /// How long to wait for a plan.
    pub max_seconds: Option<u32>,
    /// Whether it is an error that a requirement is not proved over the ranges.
    pub proves: bool,
}

/// A job with its plans, and with the sources that their messages refer to.
#[derive(Debug)]
pub struct Solved {
    /// The plan. With settings, it is the plan of the first combination, and `family` has the
    /// others.
    pub plan: Plan,
    pub family: Family,
    pub job: Job,
    pub request: Request,
}

impl Job {
    pub fn new(model: &Path, front_end: FrontEnd) -> Self {
        Self {
            folder: PathBuf::new(),
            model: model.to_owned(),
            inputs: Vec::new(),
            options: Options::default(),
            extras: Vec::new(),
            front_end,
            progress: Progress::default(),
            max_seconds: None,
            proves: false,
        }
    }

    /// The paths of the model and of all other input files.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let others = self.inputs.iter().filter_map(|(_, input)| match input {
            Input::File(path) => Some(path.as_path()),
            Input::Text { .. } => None,
        });
        std::iter::once(self.model.as_path()).chain(others)
    }

    pub fn model_name(&self) -> String {
        self.model.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    pub fn stem(&self) -> String {
        self.model.file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// Fails if `output` is one of the input files.
    pub fn refuse_to_overwrite(&self, output: &Path) -> Result<(), Error> {
        let is_output =
            |input: &Path| match (self.folder.join(input).canonicalize(), output.canonicalize()) {
                (Ok(input), Ok(output)) => input == output,
                _ => false,
            };
        if self.files().any(is_output) {
            return Err(Error::plain(
                format!("the output `{}` is one of the inputs", files::shown(output)),
                "choose another name",
            ));
        }
        Ok(())
    }

    pub fn solve(&self) -> Result<Solved, Error> {
        self.solve_request(self.read()?)
    }

    /// Whether the inputs can be read, and their names and types are right.
    pub fn is_well_formed(&self) -> bool {
        self.read().is_ok_and(|request| pmc_core::validate(&request).is_ok())
    }

    /// The warnings, each as `show` gives it, and the text that `make` gives for the solved job. Both come
    /// from the cache if they are there. `purpose` is whatever else that text depends on.
    pub fn cached<E: From<Error>>(
        &self,
        cache: Option<&Cache>,
        purpose: &str,
        show: fn(&Message) -> String,
        make: impl FnOnce(Solved) -> Result<String, E>,
    ) -> Result<(Vec<String>, String), E> {
        let request = self.read()?;
        let key = Key {
            model: format!("{:?}", self.folder.join(&self.model)),
            name: format!("{purpose:?} {}", self.name()),
            contents: format!("{:?}", request.sources()),
        };
        // Each warning ends in a NUL, which no rendered message or generated text has.
        let make = || {
            let solved = self.solve_request(request)?;
            let warnings = solved.warnings().into_iter().chain(solved.code_warnings());
            let warnings: String =
                warnings.map(|warning| show(&warning).replace('\0', "") + "\0").collect();
            Ok(warnings + &make(solved)?)
        };
        let entry: Result<String, E> = match cache {
            Some(cache) => cache.get_or(&key, make),
            None => make(),
        };
        let mut text = entry?;
        let warnings = text.drain(..text.rfind('\0').map_or(0, |last| last + 1));
        let rendered = warnings.as_str().split_terminator('\0').map(str::to_owned).collect();
        drop(warnings);
        Ok((rendered, text))
    }

    /// A text that identifies all that the result depends on, apart from the contents of the files.
    pub fn name(&self) -> String {
        let Self {
            folder,
            model,
            inputs,
            options,
            extras,
            front_end: _,
            progress: _,
            max_seconds: _,
            proves,
        } = self;
        format!("{:?}", (folder, model, inputs, options, extras, proves))
    }

    fn read(&self) -> Result<Request, Error> {
        let read = |path: &Path, index: usize| match files::read(
            &self.folder,
            path,
            self.options.limits.bytes,
            self.front_end,
        ) {
            Ok(text) => Ok(Source { name: files::shown(path), text, is_file: true }),
            Err(error) => Err(error.about(index)),
        };
        let options = Options {
            by_state: self.extras.contains(&Extra::States),
            events: self.extras.contains(&Extra::Monitor),
            in_macro: self.front_end == FrontEnd::Macro,
            ..self.options
        };
        let mut request = Request::new(read(&self.model, 0)?, options);
        for (role, input) in &self.inputs {
            let source = match input {
                Input::File(path) => read(path, request.sources().len())?,
                Input::Text { name, text } => {
                    Source { name: format!("<{name}>"), text: text.clone(), is_file: false }
                }
            };
            request.add(*role, source);
        }
        Ok(request)
    }

    fn solve_request(&self, request: Request) -> Result<Solved, Error> {
        let plan = self.max_seconds.map_or_else(
            || pmc_core::family(&request, &self.progress),
            |seconds| timeout::plan(&request, seconds),
        );
        let plan = plan.and_then(|(plan, family)| {
            if self.proves {
                proof::require(&request, &plan, &family, self.max_seconds)?;
            }
            Ok((plan, family))
        });
        match plan {
            Ok((plan, family)) => Ok(Solved { plan, family, job: self.clone(), request }),
            Err(diagnostic) => Err(Error::new(&diagnostic, request.sources(), self.front_end)),
        }
    }
}

impl Solved {
    /// The plan for each combination of the settings.
    pub fn plans(&self) -> impl Iterator<Item = &Plan> {
        std::iter::once(&self.plan).chain(&self.family.others)
    }

    /// The plan with the most transitions.
    pub fn largest(&self) -> &Plan {
        self.plans().max_by_key(|plan| plan.size.transitions).unwrap_or(&self.plan)
    }

    pub fn warnings(&self) -> Vec<Message> {
        self.plan.warnings.iter().map(|warning| self.warning(warning)).collect()
    }

    /// The warnings that matter only if code is generated.
    pub fn code_warnings(&self) -> Vec<Message> {
        let doubts = self.plans().flat_map(|plan| {
            plan.properties.iter().filter_map(|answer| Some(*plan.doubt(answer).ok()??))
        });
        let warnings =
            emit::size_warnings(self.largest(), &self.extras()).into_iter().chain(doubts);
        warnings.map(|warning| self.warning(&warning)).collect()
    }

    pub fn warning(&self, diagnostic: &Diagnostic) -> Message {
        Message::warning(diagnostic, self.request.sources(), self.job.front_end)
    }

    pub fn error(&self, diagnostic: &Diagnostic) -> Error {
        Error::new(diagnostic, self.request.sources(), self.job.front_end)
    }

    /// Generates the whole module.
    pub fn code(&mut self) -> Result<Code, Error> {
        self.validate()?;
        let model = self.job.model_name();
        let extras = self.extras();
        if self.family.settings.is_empty() {
            return Ok(emit::module(&mut self.plan, &model, &extras));
        }
        emit::with_settings(&mut self.plan, &mut self.family, &model, &extras).map_err(Error::from)
    }

    /// Generates the last property alone as an expression, for `verify!`.
    pub fn expression(&self, given: &[usize]) -> Result<Expression, Error> {
        if let Some(setting) = self.family.settings.first() {
            let help = "use `model!`, whose functions take a `Setting`";
            return Err(
                self.error(&Diagnostic::new(setting.span, "`verify!` takes no setting").help(help))
            );
        }
        self.validate()?;
        Ok(emit::expression(&self.plan, given)?)
    }

    fn extras(&self) -> Vec<emit::Extra> {
        self.job.extras.iter().map(|&extra| extra.into()).collect()
    }

    fn validate(&self) -> Result<(), Error> {
        emit::validate(self.plans(), &self.extras(), self.job.options.limits.code)
            .map_err(|refusal| self.error(&refusal))
    }
}
