//! What every front end does: read the inputs, and solve them.

use std::path::{Path, PathBuf};

use pmc_core::diagnostic::{Diagnostic, Source};
use pmc_core::plan::{Answer, Options, Plan, Request, Role};

use crate::cache::{Cache, Key};
use crate::emit::{self, Code, Expression};
use crate::error::Message;
use crate::{Error, Extra, files};

#[derive(Clone, Debug)]
pub enum Input {
    File(PathBuf),
    /// `name` says where the user typed it.
    Text {
        name: &'static str,
        text: String,
    },
}

#[derive(Clone, Debug)]
pub struct Job {
    /// Where relative paths start. Messages show paths as they were given.
    pub folder: PathBuf,
    pub model: PathBuf,
    pub inputs: Vec<(Role, Input)>,
    pub options: Options,
    pub extras: Vec<Extra>,
    pub progress: fn(usize),
}

#[derive(Debug)]
pub struct Solved<'a> {
    pub plan: Plan,
    job: &'a Job,
    request: Request,
}

impl Job {
    pub fn new(model: &Path) -> Self {
        let (folder, inputs, options, extras) = Default::default();
        Self { folder, model: model.to_owned(), inputs, options, extras, progress: drop }
    }

    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let others = self.inputs.iter().filter_map(|(_, input)| match input {
            Input::File(path) => Some(path.as_path()),
            Input::Text { .. } => None,
        });
        std::iter::once(self.model.as_path()).chain(others)
    }

    pub(crate) fn stem(&self) -> String {
        self.model.file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }

    pub fn refuse_to_overwrite(&self, output: &Path) -> Result<(), Error> {
        let is_output =
            |input: &Path| match (self.folder.join(input).canonicalize(), output.canonicalize()) {
                (Ok(input), Ok(output)) => input == output,
                _ => false,
            };
        match self.files().any(is_output) {
            true => Err(Error::plain(
                format!("the output `{}` is one of the inputs", files::shown(output)),
                "choose another name",
            )),
            false => Ok(()),
        }
    }

    pub fn solve(&self) -> Result<Solved<'_>, Error> {
        self.solve_request(self.read()?)
    }

    /// The text that `make` gives for the solved job, from the cache if it is there. `purpose` is
    /// whatever else that text depends on.
    pub fn cached<E: From<Error>>(
        &self,
        cache: Option<&Cache>,
        purpose: &str,
        make: impl FnOnce(Solved) -> Result<String, E>,
    ) -> Result<String, E> {
        let request = self.read()?;
        let Self { folder, model, inputs, options, extras, progress: _ } = self;
        let key = Key {
            name: format!("{:?}", (purpose, folder, model, inputs, options, extras)),
            contents: format!("{:?}", request.sources()),
        };
        let make = || make(self.solve_request(request)?);
        match cache {
            Some(cache) => cache.get_or(&key, make),
            None => make(),
        }
    }

    fn read(&self) -> Result<Request, Error> {
        let read = |path: &Path, index: usize| match files::read(&self.folder, path) {
            Ok(text) => Ok(Source { name: files::shown(path), text }),
            Err(mut error) => {
                error.0.source = Some(index);
                Err(error)
            }
        };
        let [by_state, events] =
            [Extra::States, Extra::Monitor].map(|extra| self.extras.contains(&extra));
        let options = Options { by_state, events, ..self.options };
        let mut request = Request::new(read(&self.model, 0)?, options);
        request.progress = self.progress;
        for (role, input) in &self.inputs {
            let source = match input {
                Input::File(path) => read(path, request.sources().len())?,
                Input::Text { name, text } => {
                    Source { name: format!("<{name}>"), text: text.clone() }
                }
            };
            request.add(*role, source);
        }
        Ok(request)
    }

    fn solve_request(&self, request: Request) -> Result<Solved<'_>, Error> {
        let plan = request.plan().map_err(|diagnostic| error(&diagnostic, &request))?;
        if let Some(answer) = plan
            .properties
            .iter()
            .find(|answer| answer.is_approximate && emit::has_bounds(&self.extras))
        {
            let diagnostic =
                Diagnostic::new(answer.span, "bounds and monitors need a method with a guarantee");
            return Err(error(
                &diagnostic.help("leave `--reward-method` at its default"),
                &request,
            ));
        }
        let iterates = |answer: &&Answer| {
            plan.circuit
                .calls_of(&answer.initial.nodes())
                .iter()
                .any(|(_, call)| call.kernel.method.has_choices())
        };
        if let Some(answer) =
            plan.properties.iter().filter(|_| self.extras.contains(&Extra::Gradient)).find(iterates)
        {
            let diagnostic = Diagnostic::new(answer.span, "`gradient` is not supported in an `ma`");
            return Err(error(
                &diagnostic.help("compare the values at two points instead"),
                &request,
            ));
        }
        Ok(Solved { plan, job: self, request })
    }
}

fn error(diagnostic: &Diagnostic, request: &Request) -> Error {
    Error(Box::new(Message::new(diagnostic, request.sources(), false)))
}

impl Solved<'_> {
    pub fn warnings(&self) -> Vec<Message> {
        self.plan.warnings.iter().map(|warning| self.warning(warning)).collect()
    }

    pub fn warning(&self, diagnostic: &Diagnostic) -> Message {
        Message::new(diagnostic, self.request.sources(), true)
    }

    pub fn error(&self, diagnostic: &Diagnostic) -> Error {
        error(diagnostic, &self.request)
    }

    /// The whole module.
    pub fn code(&mut self) -> Code {
        let model = self.job.model.file_name().unwrap_or_default().to_string_lossy();
        emit::module(&mut self.plan, &model, &self.job.extras)
    }

    /// The last property alone, for `verify!`.
    pub fn expression(&self, given: &[usize]) -> Expression {
        emit::expression(&self.plan, given)
    }
}
