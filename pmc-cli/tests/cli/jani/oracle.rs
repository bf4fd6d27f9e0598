//! JANI's semantics, straight from its specification: it runs the assignments of each step on numbers.

use std::collections::BTreeMap;

use serde_json::Value;

/// Each variable by its name, a local one with its instance in front. A scalar is an array of one.
pub type State = BTreeMap<String, Vec<i64>>;

/// The weight, the state reached, and the same with the transient variables of the step.
type Step = (f64, State, State);

/// An edge for each instance that takes part.
type Edges<'a> = Vec<(usize, &'a Value)>;

pub struct Network<'a>(pub &'a Value);

fn list(json: &Value) -> &[Value] {
    json.as_array().map_or(&[], Vec::as_slice)
}

fn key(state: &State, instance: usize, name: &Value) -> String {
    let name = name.as_str().unwrap();
    Some(format!("{instance}.{name}"))
        .filter(|own| state.contains_key(own))
        .unwrap_or(name.to_owned())
}

pub fn eval(json: &Value, state: &State, instance: usize) -> i64 {
    let of = |key: &str| eval(&json[key], state, instance);
    match (json, json["op"].as_str().unwrap_or("")) {
        (Value::Bool(truth), _) => (*truth).into(),
        (Value::Number(number), _) => number.as_i64().unwrap(),
        (Value::String(_), _) => state[&key(state, instance, json)][0],
        (_, "aa") => state[&key(state, instance, &json["exp"])][of("index") as usize],
        (_, "+") => of("left") + of("right"),
        (_, "%") => of("left") % of("right"),
        (_, "∧") => of("left") & of("right"),
        (_, "≤") => (of("left") <= of("right")).into(),
        (_, "≠") => (of("left") != of("right")).into(),
        (_, "ite") => of(if of("if") == 1 { "then" } else { "else" }),
        (_, op) => panic!("{op}"),
    }
}

fn product<T: Clone>(lists: impl Iterator<Item = Vec<T>>) -> Vec<Vec<T>> {
    lists.fold(vec![Vec::new()], |ways, list| {
        let longer = |way: &Vec<T>| {
            list.iter()
                .map(|item| [&way[..], std::slice::from_ref(item)].concat())
                .collect::<Vec<_>>()
        };
        ways.iter().flat_map(longer).collect()
    })
}

impl Network<'_> {
    fn automata(&self) -> impl Iterator<Item = (usize, &Value)> {
        let named = |element: &Value| {
            list(&self.0["automata"]).iter().find(|own| own["name"] == element["automaton"])
        };
        list(&self.0["system"]["elements"]).iter().filter_map(named).enumerate()
    }

    fn declared(&self, are_transient: bool) -> State {
        let locals = self.automata().flat_map(|(place, own)| {
            list(&own["variables"]).iter().map(move |own| (format!("{place}."), own))
        });
        let all = list(&self.0["variables"]).iter().map(|own| (String::new(), own)).chain(locals);
        let start = |(prefix, variable): (String, &Value)| {
            let value = &variable["initial-value"];
            let elements = value.get("elements").map_or(std::slice::from_ref(value), list);
            (
                prefix + variable["name"].as_str().unwrap(),
                elements.iter().map(|own| own.as_i64().unwrap()).collect(),
            )
        };
        all.filter(|own| (own.1["transient"] == true) == are_transient).map(start).collect()
    }

    /// Locations are named by their numbers, and 0 is the initial one.
    pub fn initial(&self) -> State {
        let locations = self.automata().map(|(place, _)| (format!("@{place}"), vec![0]));
        self.declared(false).into_iter().chain(locations).collect()
    }

    /// With the values that its locations give to the transient variables.
    pub fn seen(&self, state: &State) -> State {
        let mut seen: State = state.clone().into_iter().chain(self.declared(true)).collect();
        for (place, automaton) in self.automata() {
            let location = &automaton["locations"][state[&format!("@{place}")][0] as usize];
            for own in list(&location["transient-values"]) {
                seen.insert(
                    key(&seen, place, &own["ref"]),
                    vec![eval(&own["value"], state, place)],
                );
            }
        }
        seen
    }

    fn enabled(&self, state: &State) -> Vec<Edges<'_>> {
        let seen = self.seen(state);
        let edges = |(place, automaton): (usize, &'_ Value), action: &Value| -> Vec<usize> {
            let is_enabled = |edge: &Value| {
                edge["location"].as_str().unwrap().parse() == Ok(state[&format!("@{place}")][0])
                    && edge["action"] == *action
                    && eval(&edge["guard"]["exp"], &seen, place) == 1
            };
            (0..list(&automaton["edges"]).len())
                .filter(|&own| is_enabled(&automaton["edges"][own]))
                .collect()
        };
        let with = |own: (usize, _), action: &Value| -> Edges {
            let automaton: &Value = own.1;
            edges(own, action).into_iter().map(|edge| (own.0, &automaton["edges"][edge])).collect()
        };
        let mut ways: Vec<Edges> = self
            .automata()
            .flat_map(|own| with(own, &Value::Null))
            .map(|edge| vec![edge])
            .collect();
        for sync in list(&self.0["system"]["syncs"]) {
            let parts =
                self.automata().zip(list(&sync["synchronise"])).filter(|own| !own.1.is_null());
            ways.extend(product(parts.map(|(own, action)| with(own, action))));
        }
        ways
    }

    /// The states after some assignments, one for each way to select. None if two assignments conflict.
    fn execute(&self, state: &State, assignments: &[(usize, &Value)]) -> Option<Vec<State>> {
        let mut states =
            vec![state.clone().into_iter().chain(self.declared(true)).collect::<State>()];
        for index in -1..=1 {
            let mut next = Vec::new();
            for before in &states {
                let writes = |&(place, assignment): &(usize, &Value)| {
                    let (target, value) = (&assignment["ref"], &assignment["value"]);
                    let element =
                        target.get("index").map_or(0, |index| eval(index, before, place)) as usize;
                    let name = key(before, place, target.get("exp").unwrap_or(target));
                    let is_allowed = |&pick: &i64| {
                        let bound = before
                            .clone()
                            .into_iter()
                            .chain([("i".to_owned(), vec![pick])])
                            .collect();
                        eval(&value["exp"], &bound, place) == 1
                    };
                    let values = match value["op"] == "nondet" {
                        true => (-5..5).filter(is_allowed).collect(),
                        false => vec![eval(value, before, place)],
                    };
                    values.into_iter().map(|value| ((name.clone(), element), value)).collect()
                };
                for way in
                    product(assignments.iter().filter(|own| own.1["index"] == index).map(writes))
                {
                    let mut after = before.clone();
                    (way.iter().cloned().collect::<BTreeMap<_, _>>().len() == way.len())
                        .then_some(())?;
                    way.into_iter().for_each(|((name, element), value)| {
                        after.get_mut(&name).unwrap()[element] = value
                    });
                    next.push(after);
                }
            }
            states = next;
        }
        Some(states)
    }

    /// For each enabled transition, for each of its destinations, what a scheduler can make of that.
    pub fn transitions(&self, state: &State) -> Option<Vec<Vec<Vec<Step>>>> {
        let transition = |edges: Edges| {
            let lists = edges.iter().map(|&(place, edge)| {
                list(&edge["destinations"]).iter().map(|own| (place, own)).collect()
            });
            let destination = |joint: Vec<(usize, &Value)>| {
                let weight: f64 =
                    joint.iter().map(|own| own.1["probability"]["exp"].as_f64().unwrap()).product();
                let assignments = joint.iter().flat_map(|&(place, own)| {
                    list(&own["assignments"]).iter().map(move |own| (place, own))
                });
                let arrive = |after: State| {
                    let mut next: State =
                        state.keys().map(|name| (name.clone(), after[name].clone())).collect();
                    next.extend(joint.iter().map(|(place, own)| {
                        (
                            format!("@{place}"),
                            vec![own["location"].as_str().unwrap().parse().unwrap()],
                        )
                    }));
                    (weight, next, after)
                };
                Some(
                    self.execute(state, &assignments.collect::<Vec<_>>())?
                        .into_iter()
                        .map(arrive)
                        .collect(),
                )
            };
            product(lists).into_iter().map(destination).collect()
        };
        self.enabled(state).into_iter().map(transition).collect()
    }
}
